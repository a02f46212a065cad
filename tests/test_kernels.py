"""Generated C against the float64 reference, over seeded random shapes."""

import os
from itertools import product

import numpy as np
import pytest
from support import PROGRAMS, SANITIZE, STRICT, need, random_checkpoint, random_network, run

from frcn.codegen.gate import golden
from frcn.codegen.gate.tolerances import TOLERANCES
from frcn.codegen.generate import generate, write_folder
from frcn.codegen.model import reference
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.model.config import Config, Epsilons
from frcn.codegen.model.fold import fold
from frcn.codegen.model.quantize import LARGEST, POLICIES, WIDTHS, quantize
from frcn.codegen.model.transform import Transform
from frcn.codegen.network import silu_tables
from frcn.codegen.network.isa import ARITHMETICS, ISAS, UNROLLS, Kernel, default_kernel
from frcn.codegen.network.packing import SUM_LIMIT, for_integers, stored_as
from frcn.codegen.network.plan import Plan
from frcn.codegen.network.weights import prepare
from frcn.codegen.options import Options
from frcn.harness.tune import register_blocks
from frcn.native.compiler import NATIVE
from frcn.native.library import few_units
from frcn.training import load

FIRST_SEED = int(os.environ.get("FRCN_TEST_SEED", "0"))
CASES = list(enumerate(ISAS, FIRST_SEED))


def random_config(rng, kind):
    transform = Transform(int(rng.integers(8, 130)), 24, rng.uniform(40, 150), rng.uniform(6, 40))
    dilations = tuple(int(2 ** rng.uniform(0, 7.5)) for _ in range(rng.integers(1, 4)))
    channels, rank, units = rng.integers([2, 2, 1], [9, 7, 20]).tolist()
    return Config(kind, channels, rank, dilations, bool(rng.random() < 0.7), rng.random(), units, transform)


def compiler_for(isa, seed):
    """The compiler's command, and what runs its program."""
    if isa == "neon":
        cpu, traps = ("cortex-a72", "cortex-a76")[seed % 2], "-fsanitize-undefined-trap-on-error"
        flags = [f"-mcpu={cpu}", "-static", "-fsanitize=undefined", traps]
        return [need("aarch64-linux-gnu-gcc"), *flags], [need("qemu-aarch64"), "-cpu", cpu]
    plain = ["-DFRCN_PLAIN_C"] if seed % 7 == 0 else []
    return [need("clang-19" if seed % 2 else "gcc"), NATIVE, "-Wno-psabi", *SANITIZE, *plain], []


@pytest.mark.parametrize(("seed", "isa"), CASES)
@pytest.mark.slow
def test_a_whole_library_agrees_with_the_reference_under_sanitizers(tmp_path, seed, isa):
    kind, arith = ("lowrank", "fullrank")[seed % 2], ARITHMETICS[(seed + 1) % 3]
    rng = np.random.default_rng(seed)
    config = random_config(rng, kind)
    options = Options(WIDTHS[seed % len(WIDTHS)], arith, str(rng.choice(POLICIES)))
    kernel = Kernel(
        isa, arith, *rng.integers(1, [6, 4]).tolist(), UNROLLS[seed % 2]
    )  # deeper ones compile slowly
    checkpoint = read_checkpoint(random_checkpoint(tmp_path / "model.safetensors", config, seed))
    write_folder(generate(checkpoint, options, [kernel]), tmp_path)
    compiler, runner = compiler_for(isa, seed)
    sources = [*few_units(tmp_path), PROGRAMS / "stages.c"]
    run(*compiler, "-std=c11", "-O1", *STRICT, "-I.", *sources, "-lm", "-o", "stages", cwd=tmp_path)

    audio, bins = golden.probe_signal(seed + 1), config.transform.bins
    rows = np.frombuffer(run(*runner, tmp_path / "stages", input=audio.tobytes()).stdout, np.float32)
    frames, outputs = np.split(rows.reshape(16, -1), [bins], 1)
    model = fold(config, checkpoint.tensors, options.width, options.policy).narrowed(options.width)
    assert reference.relative_error(frames, reference.features(config.transform, audio)).max() < 1e-4
    expected = np.column_stack(reference.network(model, frames))
    assert reference.relative_error(outputs, expected).max() < TOLERANCES[arith]


@pytest.mark.parametrize(("width", "policy"), [*product(WIDTHS, POLICIES)])
def test_the_reference_agrees_with_pytorch_at_every_width(tmp_path, width, policy):
    epsilons = Epsilons(1e-3, 1e-2, 0.1, 1e-3, 0.01, 1e-4, 1e-3, 0.02)
    open_choices = dict(taps=3, stem_taps=5, conv_bias=True, bin_gains=True, epsilons=epsilons)
    for kind, choices in product(("lowrank", "fullrank"), ({}, open_choices)):
        config = Config(kind, 5, 3, (1, 40), **choices)
        path = random_checkpoint(tmp_path / f"{kind}.safetensors", config)
        checkpoint = read_checkpoint(path)
        frames = checkpoint.tensors["golden.frames"].copy()
        model = fold(checkpoint.config, checkpoint.tensors, width, policy).narrowed(width)
        expected = np.column_stack(load(path, width, policy).outputs(frames))
        found = np.column_stack(reference.network(model, frames))
        assert reference.relative_error(found, expected).max() < 1e-4


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize(("width", "operand"), [*product(WIDTHS, ("int16", "int8"))])
def test_the_worst_activations_cannot_overflow_a_sum(width, operand, normalized):
    rng = np.random.default_rng(0)
    for weight in (np.ones((2, 128, 5)), rng.normal(size=(9, 18, 5))):
        narrow, _ = for_integers(weight, width, operand, normalized)
        values = narrow.values
        worst = values / np.linalg.norm(values, axis=1, keepdims=True) if normalized else np.sign(values)
        assert (np.rint(worst * LARGEST[operand]) * values).sum((1, 2)).max() <= SUM_LIMIT
        assert abs(narrow.dequantized() - quantize(weight, width).dequantized()).max() < 0.02 * weight.max()


@pytest.mark.parametrize("width", ["int16", "int8", "int4"])
def test_quantization_is_symmetric_with_a_scale_for_each_output(width):
    weight = np.random.default_rng(0).normal(size=(3, 7, 5)) * [[[1]], [[1e-4]], [[50]]]
    narrow = quantize(weight, width)
    assert (abs(narrow.values).max((1, 2)) == LARGEST[width]).all()
    assert np.array_equal(quantize(-weight, width).values, -narrow.values)


def test_second_differences_of_a_byte_give_silu_on_both_halves_of_its_table():
    slopes, heights = silu_tables.silu_bends().astype(int).cumsum(0).cumsum(0).T
    one, steps = 2**silu_tables.SLOPE_BITS, silu_tables.STEPS_PER_UNIT
    slopes, heights = np.r_[slopes, one - slopes[::-1]], np.r_[heights, heights[::-1]]
    t = np.linspace(-14, 14, 20_001)
    line = (np.floor(t * steps).astype(int) + len(slopes) // 2).clip(0, len(slopes) - 1)
    intercepts = (heights * 2**16 + slopes) / 2**silu_tables.INTERCEPT_BITS / steps
    assert abs(slopes[line] / one * t + intercepts[line] - reference.silu(t)).max() < 1.2e-4


def test_int4_keeps_two_weights_in_a_byte():
    assert stored_as(np.repeat([-7, 5], 16), "int4").tolist() == [0x59] * 16


def test_taps_that_reach_no_bin_are_left_out():
    config, kernel = Config(dilations=(256,)), Kernel("avx2", "float", 3, 1)
    tensors = {name: tensor.numpy() for name, tensor in random_network(config).state_dict().items()}
    plan = Plan(config, prepare(fold(config, tensors), "int8", kernel), kernel)
    assert [(call.bins, [*call.taps]) for call in plan.dilated.calls[256]] == [
        (range(16), [2, 3]),
        (range(16, 256), [2]),
        (range(256, 272), [1, 2]),
    ]


def test_tuning_proposes_the_blocks_that_fit_each_set_s_integer_registers():
    assert (3, 2) in register_blocks(Kernel("helium", "int16", 1, 1), 9)
    assert (3, 2) not in register_blocks(Kernel("helium", "float", 1, 1), 9)
    assert all(2 * mr * nr < 32 for mr, nr in register_blocks(default_kernel("neon", "int16"), 9))
