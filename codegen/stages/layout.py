"""The size of a struct, read from the library's headers, so that Python counts no state by hand.

Every member that a stream keeps is made of 32-bit words, so no struct has padding on any target.
"""

import re
from collections.abc import Mapping
from functools import cache

from ..base.sources import LIBRARY

WORD_TYPES = ("float", "int", "int32_t", "uint32_t")
CONDITIONAL = re.compile(r"^#if (FRCN_\w+)\n(.*?)^#endif\n", re.MULTILINE | re.DOTALL)
INNERMOST = re.compile(r"(struct|union)[\w ]*\{([^{}]*)\}")


@cache
def headers() -> str:
    paths = [LIBRARY / "frcn.h", *sorted((LIBRARY / "stages").glob("*.h"))]
    return re.sub(r"/\*.*?\*/", "", "".join(path.read_text("utf-8") for path in paths), flags=re.DOTALL)


def value_of(expression: str, constants: Mapping[str, float]) -> int:
    """Of sums, products and quotients of macros."""

    def expanded(name: re.Match[str]) -> str:
        if name[1] in constants:
            return str(constants[name[1]])
        defined = re.findall(rf"#define {name[0]} (.*)", headers())
        return str(value_of(defined[0], constants))

    arithmetic = re.sub(r"FRCN_(\w+)", expanded, expression).replace("/", "//")
    return int(eval(arithmetic, {"__builtins__": {}}))  # our own header, with whole numbers for its macros


def words_of(name: str, constants: Mapping[str, float]) -> int:
    if name in WORD_TYPES:
        return 1

    def members(body: str) -> list[int]:
        sizes = []
        for kind, names in re.findall(r"(\w+)\s+([^;]+);", body):
            for member in names.split(","):
                lengths = re.findall(r"\[(.*?)\]", member)
                sizes.append(words_of(kind, constants) * value_of(f"({')*('.join(lengths) or 1})", constants))
        return sizes

    def as_array(found: re.Match[str]) -> str:
        sizes = members(found[2])
        return f"float whole[{sum(sizes) if found[1] == 'struct' else max(sizes)}]"

    text = "struct" + headers().partition(f"\n}} {name};")[0].rpartition("typedef struct")[2] + "\n}"
    text = CONDITIONAL.sub(lambda found: found[2] if value_of(found[1], constants) else "", text)
    while INNERMOST.search(text):
        text = INNERMOST.sub(as_array, text)
    return members(f"{text};")[0]
