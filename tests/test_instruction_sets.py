"""Each instruction set against the contract, against the float64 reference, and against the others."""

import os
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from processors import PROCESSORS, output_on
from support import PROGRAMS, random_checkpoint

from frcn.codegen.base.sources import LIBRARY, generator_files
from frcn.codegen.board import read_board
from frcn.codegen.gate import golden
from frcn.codegen.gate.tolerances import TOLERANCES
from frcn.codegen.generate import generate, write_folder
from frcn.codegen.model import reference
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.model.config import Config, Epsilons
from frcn.codegen.model.fold import fold
from frcn.codegen.model.quantize import LARGEST, POLICIES, WIDTHS
from frcn.codegen.model.transform import Transform
from frcn.codegen.network.isa import ARITHMETICS, ISAS, UNROLLS, Kernel
from frcn.codegen.network.part import NetworkCode
from frcn.codegen.options import Options
from frcn.codegen.render import c_shape, c_type, c_value

FIRST_SEED = int(os.environ.get("FRCN_TEST_SEED", "0"))
KINDS = {"lowrank": ("lowrank", True), "no-inner-norm": ("lowrank", False), "fullrank": ("fullrank", True)}
CASES = [(seed, *case) for seed, case in enumerate(product(KINDS, ISAS, ARITHMETICS), FIRST_SEED)]
BLOCK_ERRORS = {"float": 2e-5, "int16": 3e-4, "int8": 2e-3}  # as a share of the largest output


def test_only_its_row_and_its_header_name_an_instruction_set():
    assert {path.stem for path in LIBRARY.glob("isa/frcn_isa_*.h")} == {f"frcn_isa_{isa}" for isa in ISAS}
    assert PROCESSORS.keys() == ISAS.keys()
    named = re.compile("|".join(f"[\"']{isa}[\"']|KERNEL_{isa.upper()}" for isa in ISAS))
    naming = {path.name for path in generator_files() if named.search(path.read_text("latin-1"))}
    assert naming == {"isa.py", "board.py"}  # "wasm" is a family of boards too


def test_the_contracts_program_checks_every_operation():
    defined = {
        name for path in LIBRARY.glob("isa/*.h") for name in re.findall(r"\bplain_(\w+)\(", path.read_text())
    }
    assert len(defined) > 30 and defined <= set(re.findall(r"\w+", (PROGRAMS / "contract.c").read_text()))


@pytest.mark.parametrize(("isa", "processor"), [(isa, p) for isa in ISAS for p in PROCESSORS[isa]])
def test_each_operation_equals_its_definition(tmp_path, isa, processor):
    settings = f'#define FRCN_LANES {ISAS[isa].lanes}\n#define FRCN_ISA_HEADER "frcn_isa_{isa}.h"\n'
    (tmp_path / "frcn_constants.h").write_text(settings)
    sources = [f"-I{LIBRARY}", f"-I{LIBRARY / 'isa'}", PROGRAMS / "contract.c"]
    assert set(output_on(processor, tmp_path, sources, clang=isa == "avx512").split()) == {b"checked"}


def with_open_choices(config, seed):
    """What the paper leaves open, and an imported network may have."""
    rng = np.random.default_rng([seed, 1])
    taps, stem_taps = rng.choice([1, 3, 5, 7], 2).tolist()
    epsilons = Epsilons(*(10 ** rng.uniform(-8, -4, 8)).tolist())
    # At rank 1 the inner norm is a sign function, on which PyTorch's float32 can stray from its own float64.
    config = replace(config, rank=max(2, config.rank))
    return replace(
        config, taps=taps, stem_taps=stem_taps, conv_bias=seed % 5 == 0, bin_gains=True, epsilons=epsilons
    )


class Trial:
    """Inputs for network.c, and what it must write."""

    def __init__(self, checkpoint, options, kernels):
        config, rng = checkpoint.config, np.random.default_rng(0)
        self.files, self.arith = generate(checkpoint, options, kernels), options.arith
        model = fold(config, checkpoint.tensors_for(options.width), options.width, options.policy)
        self.network = network = NetworkCode(model, options.width, kernels)
        frames = reference.features(config.transform, golden.probe_signal(1))[[3, 8, 13]]
        self.frames = (frames * [[1], [6], [1e-4]]).astype(np.float32)
        shape = (1, config.channels, config.transform.bins)
        # Bins from below the norm's epsilon to loud ones, and none near a tie of int8's rounding.
        loudness = 10 ** rng.uniform(-4 if config.lowrank else -1, 0.5, shape[2])
        unit = network.plans[-1].x_unit if network.plans[-1].method.fixed else 2.0**-24

        def drawn():
            return (np.rint(rng.normal(size=shape) * loudness / unit) * unit).astype(np.float32)

        x = drawn()
        while self.arith == "int8" and (tied := abs(network.steps(x.astype(float)) % 1 - 0.5) < 0.03).any():
            x[tied] = drawn()[tied]
        self.x = x[0]
        self.activations = np.trunc(network.steps(x.astype(float))[0]).astype(np.int16)

    def run(self, processor, folder, plan, **choices):
        write_folder(self.files, folder)
        arrays = {"frames": self.frames, "x": self.x, "activations": self.activations}
        text = "".join(
            f"const {c_type(a)} {name}{c_shape(a)} = {c_value(a)};\n" for name, a in arrays.items()
        )
        (folder / "inputs.h").write_text(f"#define WORK_BYTES {4 * plan.words}\n{text}")
        sources = ["frcn_network.c", "frcn_weights.c", "frcn_tables.c", PROGRAMS / "network.c"]
        words = np.frombuffer(output_on(processor, folder, sources, **choices), np.float32)
        blocks, whole = len(plan.config.dilations), self.frames.size + len(self.frames)
        outputs, stages, digests = np.split(words, [whole, whole + (1 + blocks) * self.x.size])
        return outputs.reshape(len(self.frames), -1), stages.reshape(1 + blocks, -1), digests.view(np.uint32)

    def check(self, outputs, stages, digests):
        network, x, blocks = self.network, self.x[None].astype(float), range(len(stages) - 1)
        assert digests.tolist() == [
            network.digest(i, self.activations) for i in blocks if self.arith in LARGEST
        ]
        assert reference.relative_error(stages[0], network.stem(self.frames[:1]).ravel()) < 2e-5
        expected = np.array([network.block(index, x).ravel() for index in blocks])
        assert reference.relative_error(stages[1:], expected).max() < BLOCK_ERRORS[self.arith]
        expected = np.column_stack(reference.network(network.narrow, self.frames))
        assert reference.relative_error(outputs, expected).max() < TOLERANCES[self.arith]


@pytest.mark.parametrize(("seed", "kind", "isa", "arith"), CASES)
def test_a_random_kernel_of_a_random_model_agrees_with_the_reference(tmp_path, seed, kind, isa, arith):
    rng = np.random.default_rng(seed)
    transform = Transform(int(rng.integers(8, 130)), 24, rng.uniform(40, 150), rng.uniform(6, 40))
    dilations = tuple(int(2 ** rng.uniform(0, 7.5)) for _ in range(rng.integers(1, 4)))
    unroll = str(rng.choice(UNROLLS))
    # With sanitizers, a wide model that is written out takes minutes to compile.
    sizes = [6, 4, 20] if unroll in ("taps", "full") else [14, 8, 20]
    channels, rank, units = rng.integers(1, sizes).tolist()
    block, inner_norm = KINDS[kind]
    config = Config(block, channels, rank, dilations, inner_norm, 1.6 * rng.random(), units, transform)
    config = with_open_choices(config, seed) if seed % 5 < 2 else config
    checkpoint = read_checkpoint(random_checkpoint(tmp_path / "model.safetensors", config, seed))
    options = Options(WIDTHS[seed % len(WIDTHS)], arith, str(rng.choice(POLICIES)))
    kernel = Kernel(isa, arith, *rng.integers(1, [6, 4]).tolist(), unroll)
    trial = Trial(checkpoint, options, [kernel])
    processor = "plain" if seed % 4 == 0 else str(rng.choice(PROCESSORS[isa]))
    trial.check(*trial.run(processor, tmp_path, trial.network.plans[0], clang=seed % 2 == 1))


@pytest.fixture(scope="module", params=ARITHMETICS)
def default_folder(request):
    kernels = read_board("host").kernels(request.param)
    return Trial(read_checkpoint("lowrank"), Options(arith=request.param), kernels)


@pytest.fixture(scope="module")
def in_plain_c(default_folder, tmp_path_factory):
    roomiest = max(default_folder.network.plans, key=lambda plan: plan.words)
    return default_folder.run("plain", tmp_path_factory.mktemp("plain"), roomiest, level="-O0")


@pytest.mark.parametrize("isa", ISAS)
def test_the_default_folder_gives_the_same_on_every_instruction_set(
    tmp_path, default_folder, in_plain_c, isa
):
    (plan,) = (plan for plan in default_folder.network.plans if plan.kernel.isa == isa)
    outputs, stages, digests = default_folder.run(PROCESSORS[isa][0], tmp_path, plan)
    default_folder.check(outputs, stages, digests)
    assert np.array_equal(digests, in_plain_c[2])
    assert reference.relative_error(stages, in_plain_c[1]).max() < BLOCK_ERRORS[default_folder.arith]
    assert reference.relative_error(outputs, in_plain_c[0]).max() < TOLERANCES[default_folder.arith]
