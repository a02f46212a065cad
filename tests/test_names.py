"""The names in a generated folder: few in its header, and none that a vendor or a prefix can meet."""

import re
from collections import Counter
from functools import cache

import pytest
from support import ROOT, STRICT, frcn, need, run

from frcn.codegen.any_core import sources_for, sources_for_any_core
from frcn.codegen.board import read_board
from frcn.codegen.component import component
from frcn.codegen.generate import write_folder
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.options import Options

# What the header and the docs of a release have named.
RELEASED_MACROS = """AHEAD ARITH BINS CENTS_TOLERANCE DEFAULT_LAG DEFAULT_SILENCE DEFAULT_THRESHOLD
    FEATURE_TOLERANCE FLUSH_PITCHES HIGHEST_HZ HOP KERNEL LOWEST_HZ MAX_LAG MAX_NOTE_EVENTS MAX_PITCHES
    MIDI_BYTES MODEL_HASH POLICY RATE STATE_BYTES TOLERANCE WIDTH WINDOW"""
KEYWORDS = """asm auto break case char const continue default defined do double else enum extern float for
    goto if inline int long main register restrict return short signed sizeof static struct switch typedef
    union unsigned void volatile while"""
CORTEX_M = ["arm-none-eabi-gcc", "-mthumb", "-mfloat-abi=hard"]
TARGETS = {
    "avx512": (["x86_64-linux-gnu-gcc", "-march=icelake-server"], "int8", "immintrin"),
    "avx2": (["x86_64-linux-gnu-gcc", "-march=haswell"], None, "immintrin"),
    "neon": (["aarch64-linux-gnu-gcc", "-mcpu=cortex-a76"], "int8", "arm_neon"),
    "helium": ([*CORTEX_M, "-mcpu=cortex-m55"], "float", "arm_acle"),
    "scalar": ([*CORTEX_M, "-mcpu=cortex-m4"], None, "arm_acle"),
}


@cache
def library(arith=None):
    """Without `arith`, the default one, which holds a version for each kind of core."""
    sources = sources_for if arith else sources_for_any_core
    return sources(read_board("host"), read_checkpoint("pico"), Options(arith=arith or "int16"), None)


def written(folder, arith=None, prefix="frcn"):
    write_folder(component(library(arith), read_checkpoint("pico"), prefix, "host", monitor=True), folder)
    return sorted(folder.glob("*.c"))


def words_in(text):
    return set(re.findall(r"\b[A-Za-z]\w*", text))


def macros_of(text, *command):
    return set(re.findall(r"#define (\w+)", run(*command, "-dM", "-E", "-", input=text).stdout))


def test_the_header_brings_few_macros_and_the_docs_list_them(tmp_path):
    written(tmp_path)
    command = [need("gcc"), f"-I{tmp_path}"]
    standard = macros_of("#include <stddef.h>\n#include <stdint.h>\n", *command)
    brought = macros_of('#include "frcn.h"\n', *command) - standard
    assert {f"FRCN_{name}" for name in RELEASED_MACROS.split()} <= brought and len(brought) <= 45
    assert brought - words_in((ROOT / "docs/c-api.md").read_text()) == {"FRCN_H", "FRCN_CONFIG_H"}


@pytest.mark.parametrize("target", TARGETS)
def test_no_header_that_is_forced_into_every_file_can_clash(target, tmp_path):
    """This vendor declares every word of the folder that C's own headers leave free, and makes it a macro."""
    command, arith, intrinsics = TARGETS[target]
    need(command[0])
    sources = written(tmp_path, arith)
    headers = ["float", "math", "stdatomic", "stddef", "stdint", "string", intrinsics]
    includes = "".join(f"#include <{name}.h>\n" for name in headers)
    taken = words_in(run(*command, "-E", "-dD", "-", input=includes).stdout + KEYWORDS)
    text = "".join(path.read_text() for path in tmp_path.glob("*.[ch]") if path.name != "frcn_names.h")
    words = words_in(re.sub(r"(?m)^ *# *(pragma|include).*|\"[^\"\n]*\"", "", text)) - taken
    words = sorted(word for word in words if not word.lower().startswith(("frcn_", "port_")))
    assert len(words) > 1000
    declarations = "".join(f"extern struct vendor {word};\n" for word in words)
    (tmp_path / "vendor.h").write_text(
        includes + declarations + "".join(f"#define {word} @\n" for word in words)
    )
    # Precompiled, since x86's intrinsics are slow to read.
    run(*command, "-O2", "vendor.h", cwd=tmp_path)
    run(*command, "-O2", *STRICT, "-fsyntax-only", "-include", "vendor.h", *sources, cwd=tmp_path)


def test_a_program_may_include_the_header_and_then_a_c_file(tmp_path):
    run(
        need("gcc"),
        *STRICT,
        "-U__SSE2__",
        "-fsyntax-only",
        "-include",
        "frcn.h",
        *written(tmp_path),
        cwd=tmp_path,
    )


def prefixes_that_make_a_private_name():
    """Those for which replacing frcn in one name of the library would give another."""
    words = words_in(re.sub(r"(?s)/\*.*?\*/", "", "".join(library().values())))
    endings = {word[4:] for word in words if word.lower().startswith("frcn_")}
    bare = [word for word in words if not word.lower().startswith("frcn_")]
    found = Counter(word[: -len(end)].lower() for word in bare for end in endings if word.endswith(end))
    return sorted(prefix for prefix in found if prefix)


def test_no_prefix_makes_two_names_one():
    """Renaming is one to one on the words of the code, so a prefix cannot change what it means."""

    def words(prefix):
        files = component(library(), read_checkpoint("pico"), prefix, "host", monitor=True)
        code = (text for name, text in sorted(files.items()) if name.endswith((".c", ".h")))
        return re.findall(r"\b[A-Za-z_]\w*", re.sub(r'(?s)/\*.*?\*/|"\w+\.h"', "", "".join(code)))

    before, prefixes = words("frcn"), prefixes_that_make_a_private_name()
    assert len(prefixes) > 3
    for prefix in [*prefixes, "frcn_queue", "frcn_own", "FRCN"]:
        after = words(prefix)
        pairs = set(zip(before, after, strict=True))
        assert len(pairs) == len(set(before)) == len(set(after)), prefix


@pytest.mark.parametrize("prefix", ["band", "int16", "line", "port"])
def test_a_prefix_that_is_a_word_of_the_library_or_of_c_compiles(prefix, tmp_path):
    sources = written(tmp_path, prefix=prefix)
    run(need("gcc"), *STRICT, "-U__SSE2__", "-c", *sources, cwd=tmp_path)
    symbols = run("nm", "-gj", "--defined-only", *tmp_path.glob("*.o")).stdout.split()
    assert f"{prefix}_monitor" in symbols and all(name.startswith(f"{prefix}_") for name in symbols)


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["--prefix", "atomic"], "atomic_init"), (["--prefix", "math", "--layout", "arduino"], "hide math.h")],
)
def test_a_prefix_that_takes_a_public_name_from_c_is_refused(words, cause, tmp_path):
    assert cause in frcn("generate", "pico", "--output-dir", tmp_path, *words, status=2).stderr
    assert not list(tmp_path.iterdir())
