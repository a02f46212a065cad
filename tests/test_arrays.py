"""Arrays, tensors and buffers as audio libraries hand them over."""

import array
import warnings

import cffi
import numpy as np
import pytest
import torch
from support import tone

from frcn import InputError
from frcn.inputs.notices import InputWarning
from frcn.inputs.samples import Mixer, as_mono

WHOLE = (np.rint(tone(220) * 127) * 256).astype(np.int16)  # exact in bfloat16 too
FINE = np.rint(tone(220) * 32767).astype(np.int16)
FLOATS = (WHOLE / 32768).astype(np.float32)
TENSOR = torch.from_numpy(FLOATS)
READ_RIGHTLY = {
    "torchaudio's mono": TENSOR[None],
    "torchaudio's stereo": torch.stack([TENSOR, TENSOR]),
    "a batch of one": TENSOR[None, None],
    "bfloat16": TENSOR.bfloat16(),
    "in a graph": TENSOR.clone().requires_grad_(),
    "integer tensor": torch.from_numpy(WHOLE),
    "librosa's stereo": np.asfortranarray([2 * FLOATS, 0 * FLOATS]),
    "sounddevice's mono": FLOATS[:, None],
    "array of shorts": array.array("h", WHOLE.tobytes()),
    "array of floats": array.array("f", FLOATS.tobytes()),
    "typed view": memoryview(WHOLE.tobytes()).cast("h"),
    "masked": np.ma.array(np.where(WHOLE, FLOATS, 0.9), mask=WHOLE == 0),
    "24 bits in 32": WHOLE.astype(np.int32) << 16,
}
REFUSED = {
    "bytes": (WHOLE.tobytes(), "frombuffer"),
    "bytearray": (bytearray(WHOLE.tobytes()), "frombuffer"),
    "view of bytes": (memoryview(WHOLE.tobytes()), "frombuffer"),
    "sounddevice's raw buffer": (cffi.FFI().buffer(cffi.FFI().from_buffer(WHOLE)), "frombuffer"),
    "samples and rate": ((FLOATS, 16000), "one array"),
    "a batch": (np.zeros((16, 8000)), r"\(channels, samples\)"),
    "either way round": (np.zeros((2, 32)), "cannot tell"),
    "no data": (torch.zeros(9, device="meta"), "one array"),
    "complex": (TENSOR.cfloat(), "floats or integers"),
    "a file's name": ("song.wav", "soundfile.read"),
    "nothing": (None, "floats or integers"),
}
NOTICED = {
    "16-bit values in floats": (FINE.astype(np.float32), "divide 16-bit values"),
    "16-bit values in int32": (FINE.astype(np.int32), "read as 16-bit"),
    "interleaved": (np.repeat(FINE, 2), r"reshape\(-1, 2\)"),
    "bytes as samples": (FINE.view(np.uint8), r"view\(np.int16\)"),
    "inverted": (np.stack([FLOATS, -FLOATS], 1), "cancel"),
    "inverted, channels first": (np.stack([FLOATS, -0.7 * FLOATS]), "cancel"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", READ_RIGHTLY)
def test_these_are_read_rightly(tracker, kind):
    assert tracker.track(READ_RIGHTLY[kind]).records == tracker.track(FLOATS).records


@pytest.mark.parametrize("kind", REFUSED)
def test_these_are_refused_with_the_remedy(tracker, kind):
    samples, cause = REFUSED[kind]
    for call in (tracker.track, tracker.stream().push):
        with pytest.raises(InputError, match=cause):
            call(samples)


@pytest.mark.parametrize("kind", NOTICED)
def test_these_get_one_warning_that_points_at_the_caller(kind):
    samples, cause = NOTICED[kind]
    mixer = Mixer()
    with pytest.warns(InputWarning, match=cause) as said:
        for _ in range(3):
            mixer.mono(samples)
    assert [warning.filename for warning in said] == [__file__]


def test_int32_is_16_bit_only_while_it_fits():
    with warnings.catch_warnings(action="ignore"):
        assert np.array_equal(as_mono(FINE.astype(np.int32)), as_mono(FINE))
    mixer = Mixer()
    mixer.mono(FINE.astype(np.int32) << 16)
    assert abs(mixer.mono(FINE.astype(np.int32))).max() < 1e-4


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("axis", [0, 1])
def test_short_blocks_are_arranged_like_those_before_them(channels, axis):
    blocks = np.split(np.stack([FLOATS] * channels, 1 - axis), [500, 501, 503, 503, 535], axis)
    mixer = Mixer()
    assert np.array_equal(np.concatenate([mixer.mono(block) for block in blocks]), FLOATS)
