"""The wheels, installed and used away from the checkout. Compiling is dear, so each holds a part."""

import os
import platform
import runpy
import shutil
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
import soundfile
from elftools.elf.elffile import ELFFile
from support import PROGRAMS, ROOT, need, need_board, run, tone

from frcn.codegen.model.checkpoint import shipped_models
from frcn.native import zig
from frcn.native.binding import Library
from frcn.native.system import System
from frcn.native.targets import targets

PLAINEST = [*targets()][-1]
PLATFORMS = runpy.run_path(ROOT / "ci/wheels.py")["PLATFORMS"]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]


def install(home, *what):
    """An environment whose dependencies are borrowed, so that the test needs no network."""
    run(sys.executable, "-m", "venv", "--without-pip", home / "venv")
    run(*PIP, "--python", home / "venv/bin/python", "install", "--no-index", "--no-deps", *what)
    (packages,) = home.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    (packages / "torch.py").write_text("raise ModuleNotFoundError(name='torch')")
    return packages


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("user")
    run(sys.executable, "-m", "hatchling", "build", "--target", "sdist", "--directory", home, cwd=ROOT)
    command = [*PIP, "wheel", "--no-index", "--no-deps", "--no-build-isolation", *home.glob("*.tar.gz")]
    run(*command, cwd=home, env=os.environ | {"FRCN_WHEEL_ISAS": PLAINEST}, timeout=900)
    install(home, *home.glob("*.whl"))
    soundfile.write(home / "a.wav", tone(440), 16000)
    return home


def installed(home, *words, status=0, **changes):
    environment = {"PATH": os.environ["PATH"], "HOME": str(home), "FRCN_ISA": PLAINEST} | changes
    return run(home / "venv/bin/python", *words, cwd=home, env=environment, status=status, timeout=600)


def test_the_wheel_from_an_sdist_serves_a_user(home):
    """One test, so that one worker builds the wheel."""
    names = [Path(name) for name in zipfile.ZipFile(next(home.glob("*.whl"))).namelist()]
    assert {name.parts[0].split("-")[0] for name in names} == {"frcn"}
    assert {"py.typed", "CREDITS.md", "LICENSE", "index.html"} <= {name.name for name in names}

    homeless = {"PATH": os.devnull, "HOME": os.devnull}  # so there is neither a compiler nor a cache
    for model in shipped_models():
        words = ["track", "a.wav", "--notes", "--model", model]
        assert ",1,A4," in installed(home, home / "venv/bin/frcn", *words, **homeless).stdout
    assert "[train]" in installed(home, "-m", "frcn", "train", "recipe.toml", status=2).stderr

    # What Windows lacks is taken away from every process that the smoke test starts.
    (home / "lacking").mkdir()
    (home / "lacking/sitecustomize.py").write_text(
        "import mmap, os, sys\n"
        "sys.modules |= dict.fromkeys(('fcntl', 'termios', 'pty', 'resource'))\n"
        "del mmap.MAP_PRIVATE, mmap.MADV_HUGEPAGE, os.sched_getaffinity\n"
        "def refuse(event, details):\n"
        "    assert event != 'open' or not str(details[0]).startswith('/proc')\n"
        "sys.addaudithook(refuse)\n"
    )
    smoke = installed(home, ROOT / "ci/smoke.py", "pico", PYTHONPATH=str(home / "lacking"), **homeless)
    assert "ok pico: C is generated" in smoke.stdout

    need_board("nucleo-f446re")
    gate = installed(home, "-m", "frcn", "gate", "nucleo-f446re", "--model", "pico", "--emulate")
    assert "1 of 1" in gate.stdout


def test_an_editable_install_gives_the_checkouts_package_and_nothing_else(tmp_path):
    build = "import hatchling.build, sys; hatchling.build.build_editable(sys.argv[1])"
    run(sys.executable, "-c", build, tmp_path, cwd=ROOT)
    install(tmp_path, *tmp_path.glob("*.whl"))
    (tmp_path / "frcn").mkdir()  # as when one stands beside the clone
    script = "import frcn.codegen, importlib.util as u; print(frcn.__file__, frcn.codegen.__file__, "
    script += "*map(u.find_spec, ('bench', 'ci', 'firmware')))"
    found = installed(tmp_path, "-c", script).stdout.strip()
    assert found == f"{ROOT / 'frcn/__init__.py'} {ROOT / 'codegen/__init__.py'} None None None"
    assert "track" in installed(tmp_path, "-m", "frcn", "--help").stdout


def cross_built(folder, name, isas=""):
    """The libraries of `pico` in that platform's wheel."""
    part = {"FRCN_WHEEL_MODELS": "pico", "FRCN_WHEEL_ISAS": isas}
    run(
        sys.executable,
        ROOT / "ci/wheels.py",
        name,
        "--output-dir",
        folder,
        env=os.environ | part,
        timeout=900,
    )
    (wheel,) = folder.glob(f"frcn-*-py3-none-{PLATFORMS[name].tag}.whl")
    zipfile.ZipFile(wheel).extractall(folder)
    system = System(PLATFORMS[name].os, PLATFORMS[name].machine)
    libraries = list(folder.glob(f"frcn/prebuilt/*{system.library_suffix}"))
    assert len(libraries) == len(isas.split() or targets(system))
    return libraries


def glibc_versions(library):
    with library.open("rb") as file:
        needs = ELFFile(file).get_section_by_name(".gnu.version_r")
        names = [version.name for _, versions in needs.iter_versions() for version in versions]
    return [tuple(map(int, name.removeprefix("GLIBC_").split("."))) for name in names]


on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="runs x86-64 code")


@on_x86
def test_the_windows_library_passes_its_gate_under_wine(tmp_path):
    wine, server = need("wine"), need("wineserver")
    (library,) = cross_built(tmp_path, "windows-x86-64", "sse2")
    shutil.copy(library, tmp_path / "frcn.dll")
    flags = ["-target", "x86_64-windows-gnu", "-O2", "-nostdlib", "-lkernel32", "-Wl,--entry=mainCRTStartup"]
    run(*zig.COMMAND, *flags, PROGRAMS / "windows_gate.c", "-o", tmp_path / "gate.exe")
    own = {"WINEPREFIX": str(tmp_path / "prefix"), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml="}
    try:
        run(wine, "gate.exe", cwd=tmp_path, env=os.environ | own, status=42, timeout=600)
    finally:
        run(server, "--kill", env=os.environ | own, status=None)
        shutil.rmtree(tmp_path / "prefix", ignore_errors=True)


@on_x86
@pytest.mark.slow
def test_the_manylinux_library_for_x86_passes_its_gate(tmp_path):
    (library,) = cross_built(tmp_path, "linux-x86-64", "sse2")
    assert max(glibc_versions(library)) <= (2, 17)
    assert Library(library).state_bytes


@pytest.mark.slow
def test_the_manylinux_libraries_for_aarch64_pass_their_gates(tmp_path):
    compiler, emulator = need("aarch64-linux-gnu-gcc"), need("qemu-aarch64")
    (tmp_path / "main.c").write_text(
        "int frcn_self_test(void *, void *); unsigned state[1 << 18];\n"
        "int main(void) { return !frcn_self_test(state, 0); }\n"
    )
    for library in cross_built(tmp_path, "linux-aarch64"):
        assert max(glibc_versions(library)) <= (2, 17)
        run(compiler, tmp_path / "main.c", library, "-o", tmp_path / "gate")
        run(emulator, "-L", "/usr/aarch64-linux-gnu", tmp_path / "gate")


@pytest.mark.parametrize(("name", "isa"), [("macos-arm64", "neon-dot"), ("macos-x86-64", "avx2")])
@pytest.mark.slow
def test_the_macos_library_exports_its_functions_and_needs_only_the_system(tmp_path, name, isa):
    objdump = need("llvm-objdump-19")
    (library,) = cross_built(tmp_path, name, isa)
    shown = run(objdump, "--macho", "--private-headers", "--exports-trie", library).stdout
    assert "_frcn_self_test" in shown and "_frcn_sizes" in shown and "minos 11.0" in shown
    assert shown.count("LC_LOAD_DYLIB") == 1 and "libSystem" in shown
    assert "LC_CODE_SIGNATURE" in shown or name == "macos-x86-64"  # Apple's processors load nothing unsigned
