"""Keeps the names in generated C apart from a prefix's, and from those of the firmware around it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from .base.errors import InputError
from .render import render

DEFAULT_PREFIX = "frcn"
PUBLIC_HEADERS = ("frcn.h", "frcn_channels.h", "frcn_config.h", "frcn_monitor.h", "port.h")
BUILD_SETTINGS = {"FRCN_HOT_CODE_SECTION", "FRCN_HOT_DATA_SECTION", "FRCN_PLAIN_C"}  # which users define
SHIELD = "frcn_names.h"
OWN = "frcn_own_"  # before a name of file scope that has no prefix
BARE = "frcn_bare_"  # before any name without a prefix that a public one would otherwise meet
STANDARD_FUNCTIONS = {"atomic_init"}  # of the headers that the library includes, which a prefix can make

NAME = re.compile(r"\b[A-Za-z_]\w*")
LITERAL = r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])'"""
NOT_CODE = re.compile(rf"/\*.*?\*/|//[^\n]*|{LITERAL}|#ifdef __cplusplus.*?#endif|\\\n", re.S)
DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*(\w+)(.*)", re.M)
WORD = re.compile(rf"{LITERAL}|{NAME.pattern}\b(?!\.[ch]\b)")  # a literal is whole, and so no name
ARGUMENTS = r"\((?:[^()]|\([^()]*\))*\)"
ATTRIBUTES = re.compile(rf"(?<=__attribute__\(\()(?:[^()]|{ARGUMENTS})*")
TOKEN = re.compile(rf"{NAME.pattern}|[][(){{}},*]")
# The names of C, of its library and of the compilers' intrinsics, and those that have a prefix already.
NOT_OURS = re.compile(
    r"""_\w*|frcn_\w*|FRCN_\w*
    |asm|auto|break|case|char|const|continue|default|defined|do|double|else|enum|extern|float|for|goto|if
    |inline|int|long|register|restrict|return|short|signed|sizeof|static|struct|switch|typedef|union
    |unsigned|void|volatile|while|main|bool|true|false|alignas|alignof|static_assert
    |\w+_t|NULL|offsetof|(U?INT\w*|SIZE|FLT|DBL)_(MIN|MAX|C|EPSILON)|INFINITY|NAN|isfinite|isnan|isinf
    |mem(cmp|cpy|move|set)|str(chr|cmp|cpy|len)|sqrtf|fabsf|atomic_\w+|memory_order\w*
    |v\w+_[fpsu](8|16|32|64)(_x\d)?|wasm_(v128|[fiu]\d+x\d+)_\w+""",
    re.X,
)


def ours(names: Iterable[str]) -> set[str]:
    return {name for name in set(names) if not NOT_OURS.fullmatch(name)}


def declared_in(code: str) -> Iterator[str]:
    """The names outside all brackets, the pointers to functions there, and every enum's constants."""
    depth, enum_depth, before = 0, None, ["", ""]
    for token in TOKEN.findall(code):
        if token in "([{":
            depth += 1
            if token == "{" and "enum" in before:
                enum_depth = depth
        elif token in ")]}":
            if depth == enum_depth:
                enum_depth = None
            depth -= 1
        elif token not in ",*":
            is_constant = depth == enum_depth and before[1] in "{,"
            is_pointer = depth == 1 and before == ["(", "*"]
            if depth == 0 or is_constant or is_pointer:
                yield token
        before = [before[1], token]


def renamed(files: Mapping[str, str], new_name: Callable[[str], str]) -> dict[str, str]:
    return {name: WORD.sub(lambda match: new_name(match[0]), text) for name, text in files.items()}


def public_names(files: Mapping[str, str]) -> set[str]:
    code = (NOT_CODE.sub(" ", files.get(header, "")) for header in PUBLIC_HEADERS)
    return {name for text in code for name in NAME.findall(text)} | BUILD_SETTINGS


def with_reserved_attributes(text: str) -> str:
    """Spells aligned as __aligned__, which no macro can change."""

    def reserved(word: re.Match[str]) -> str:
        return f"__{word[0]}__" if word[0][0].islower() else word[0]

    return ATTRIBUTES.sub(lambda found: re.sub(rf"{ARGUMENTS}|\w+", reserved, found[0]), text)


class Names(NamedTuple):
    used: set[str]
    macros: set[str]  # defined or tested
    at_file_scope: set[str]


def names_in(text: str) -> Names:
    text = NOT_CODE.sub(" ", text)
    code = DIRECTIVE.sub("", text)
    used, macros = set(NAME.findall(code)), set()
    for directive, rest in DIRECTIVE.findall(text):
        names = NAME.findall(rest)
        if directive == "define":
            used.update(names)
            macros.add(names[0])
        elif directive.startswith(("if", "elif")):
            macros.update(names)
    return Names(used, macros, set(declared_in(code)))


def shielded(files: Mapping[str, str], note: str) -> dict[str, str]:
    """The same C, safe from whatever a vendor's header has defined or declared before it."""
    files = {name: with_reserved_attributes(text) for name, text in files.items()}
    found = {name: names_in(text) for name, text in files.items()}
    used: set[str] = set()
    macros: set[str] = set()
    declared: set[str] = set()
    header_macros = {macro for name in files if name.endswith(".h") for macro in found[name].macros}
    for names in found.values():
        qualifiers = set(filter(str.isupper, header_macros | names.macros))  # such as INLINE
        used |= names.used
        macros |= names.macros
        declared |= names.at_file_scope - qualifiers
    public = [found[header] for header in PUBLIC_HEADERS if header in files]
    private = ours(declared).difference(*(names.at_file_scope for names in public))
    also_public = {word for names in public for word in names.used}
    # Renaming by macro keeps the C readable, but cannot serve a name that is itself a macro somewhere.
    rewritten = {name: OWN + name for name in private & macros}
    shield = render(
        SHIELD,
        note=note,
        own=OWN,
        used=sorted(ours(used)),
        declared=sorted(private - macros - also_public),
        also_public=sorted((private - macros) & also_public),
    )
    return {SHIELD: shield} | {
        name: f'#include "{SHIELD}"\n' * name.endswith(".c") + text
        for name, text in renamed(files, lambda name: rewritten.get(name, name)).items()
    }


def public_name(name: str, prefix: str) -> str:
    if name.startswith("frcn_"):
        return prefix + name.removeprefix("frcn")
    return prefix.upper() + name.removeprefix("FRCN") if name.startswith("FRCN_") else name


def with_prefix(files: Mapping[str, str], prefix: str) -> dict[str, str]:
    """In a public name, `prefix` takes the place of frcn. A private name gets it in front of frcn, so
    that it cannot become one of C's, such as INT8_MAX. File names stay: each model has a folder."""
    if prefix == DEFAULT_PREFIX:
        return dict(files)
    public = {name: public_name(name, prefix) for name in public_names(files)}
    taken = set(public.values())
    if clashes := taken & STANDARD_FUNCTIONS:
        raise InputError(f"the prefix {prefix!r} would give {min(clashes)}, which C's own library has")

    def new_name(name: str) -> str:
        if name in public:
            return public[name]
        if name.startswith("frcn_"):
            return f"{prefix}_{name}"
        if name.startswith("FRCN_"):
            return f"{prefix.upper()}_{name}"
        return f"{prefix}_{BARE}{name}" if name in taken else name

    return renamed(files, new_name)
