"""Reads TOML files as people save them, into typed tables, with errors that name the key and the remedy."""

import codecs
import difflib
import json
import re
import sys
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from controller.errors import InputError, check_version

MAX_FILE_BYTES = 1_000_000
MAX_KEY_PARTS = 32

_AS_CP1252 = "bsis.cp1252"
_STRING_OR_COMMENT = re.compile(
    r'"{3}(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)'
    r"|'{3}.*?(?:'{3,5}|\Z)"
    r'|"(?:\\.|[^"\\\n])*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_KEY_PARTS}}}")
_T = TypeVar("_T")
_UNIT_SLIPS = {
    "m": (("millimetres", 1000), ("centimetres", 100)),
    "s": (("milliseconds", 1000),),
}


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_CP1252, _as_cp1252)


class Table(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A TOML table. `__post_init__` raises ValueError for values that do not fit together."""


def encoding_of(head: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte order mark. Zeros from a power cut say nothing."""
    return json.detect_encoding(head) if any(head[:4]) else "utf-8"


def decode_text(raw: bytes) -> str:
    """With line feeds. Bytes that are not Unicode are cp1252, as Windows editors and DBC tools save them."""
    return re.sub(r"\r+\n?", "\n", raw.decode(encoding_of(raw), _AS_CP1252))


def name_of(path: Path) -> str:
    """The file's stem as text that can be written: an old archive may have named it in cp1252."""
    return path.stem.encode("utf-8", sys.getfilesystemencodeerrors()).decode("utf-8", _AS_CP1252)


def read_text(path: Path, kind: str, max_bytes: int = MAX_FILE_BYTES) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read this {kind}: {error.strerror}. Check the path.") from error
    if len(raw) > max_bytes:
        raise InputError(f"{path}: over {max_bytes / 1e6:g} MB, too large for a {kind}. Check the path.")
    return decode_text(raw)


class Stamped(msgspec.Struct):
    """What each of our JSON files begins with."""

    format: str
    version: int = 1


_Stamped = TypeVar("_Stamped", bound=Stamped)


def parse_stamped(text: str, kind: type[_Stamped], name: str, newest: int, where: object) -> _Stamped:
    """Checks the format's name and version first. Raises `msgspec.DecodeError` for any other file."""
    try:
        stamp = msgspec.json.decode(text, type=Stamped)
        if stamp.format != name:
            raise msgspec.DecodeError(f"its format is {stamp.format[:40]!r}")
        check_version(stamp.version, newest, where)
        return msgspec.json.decode(text, type=kind)
    except RecursionError as error:
        raise msgspec.DecodeError(str(error)) from error


def parse_toml(text: str) -> dict[str, Any]:
    # Text pasted from a web page or a word processor brings no-break spaces.
    text = text.replace("\u00a0", " ").rstrip("\x1a")
    _refuse_deep_keys(text)
    try:
        return tomllib.loads(text)
    except RecursionError as error:
        raise InputError("not valid TOML: brackets are nested too deeply. Check the path.") from error
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:120] if found else ""
        raise InputError(f"not valid TOML: {error}: {line!r}. {_syntax_remedy(line)}") from error


def convert(table: object, into: type[_T], where: str = "") -> _T:
    """Checks `table` against a `Table` type. `where` is its place in the file, such as `sensor[2]`."""
    _check(table, inspect.type_info(into), where)
    try:
        return msgspec.convert(table, into)
    except msgspec.ValidationError as error:
        problem, _, path = str(error).partition(" - at `$")
        place = (where + re.sub(r"\[(\d+)]", lambda m: f"[{int(m[1]) + 1}]", path.rstrip("`"))).lstrip(".")
        raise InputError(f"{place}: {problem}" if place else problem) from error


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a word that is not one of the choices."""
    known = list(choices)
    nearest = difflib.get_close_matches(word.strip().lower(), known, n=1, cutoff=0.6)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(known)}."


def _refuse_deep_keys(text: str) -> None:
    """tomllib's time and memory grow with the square of a dotted key's length."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "x" + "\n" * found[0].count("\n"), text)
    if found := _DEEP_KEY.search(bare):
        line = bare.count("\n", 0, found.start()) + 1
        raise InputError(f"line {line}: a key has over {MAX_KEY_PARTS} parts. Correct it, or check the path.")


def _syntax_remedy(line: str) -> str:
    if re.search(r"=\s*[-+]?\d+,\d", line):
        return "Write decimals with a point, not a comma."
    if re.search("[\u2018\u2019\u201c\u201d\u201e\u2212\u2013]", line):
        return 'Use straight quotes (") and a plain minus sign (-).'
    if "\\" in line:
        return "Write a path with forward slashes, or in single quotes."
    return 'Write each key once, as key = 1.5 or key = "text", with no unit after a number.'


def _check(value: object, kind: inspect.Type, where: str) -> None:
    """Finds the common mistakes first, because msgspec's own messages give no remedy."""
    if isinstance(kind, inspect.UnionType):
        options = [option for option in kind.types if not isinstance(option, inspect.NoneType)]
        if len(options) > 1 and isinstance(value, dict):
            options = [option for option in options if isinstance(option, inspect.StructType)]
        if len(options) == 1:
            _check(value, options[0], where)
    elif isinstance(kind, inspect.StructType):
        _check_table(value, kind, where)
    elif isinstance(kind, inspect.VarTupleType | inspect.ListType):
        if not isinstance(value, list | tuple):
            raise InputError(f"{where} must be a list. Write [[{where}]] for tables, or [a, b] for values.")
        for number, item in enumerate(value, 1):
            _check(item, kind.item_type, f"{where}[{number}]")
    elif isinstance(kind, inspect.DictType) and isinstance(value, dict):
        for key, item in value.items():
            _check(item, kind.value_type, f"{where}.{key}")
    elif isinstance(kind, inspect.FloatType | inspect.IntType):
        _check_number(value, kind, where)
    elif isinstance(kind, inspect.LiteralType) and value not in kind.values:
        raise InputError(f"{where} = {value!r} is not known. {suggest(str(value), map(str, kind.values))}")
    elif isinstance(kind, inspect.BoolType) and not isinstance(value, bool):
        raise InputError(f"{where} = {value!r} is not a truth value. Write true or false, without quotes.")
    elif isinstance(kind, inspect.StrType) and not isinstance(value, str):
        raise InputError(f"{where} = {value!r} is not text. Put it in quotes.")
    elif isinstance(kind, inspect.StrType) and kind.min_length and not value:
        raise InputError(f"{where} is empty. Give it a value.")


def _check_table(value: object, kind: inspect.StructType, where: str) -> None:
    if not isinstance(value, dict):
        raise InputError(f"{where} must be one table. Write [{where}] on a line of its own, above its keys.")
    fields = {field.encode_name: field for field in kind.fields}
    prefix = f"{where}." if where else ""
    for key in value:
        if key not in fields:
            raise InputError(f"unknown key '{prefix}{key}'. {suggest(key, fields)}")
    for key, field in fields.items():
        if key in value:
            _check(value[key], field.type, prefix + key)
        elif field.required:
            raise InputError(f"'{prefix}{key}' is missing. Add it.")


def _check_number(value: object, kind: inspect.FloatType | inspect.IntType, where: str) -> None:
    whole = isinstance(kind, inspect.IntType)
    if isinstance(value, bool) or not isinstance(value, int if whole else int | float):
        raise InputError(f"{where} = {value!r} must be a {'whole ' * whole}number, without quotes or a unit.")
    assert isinstance(value, int | float)
    low = -1e18 if kind.ge is None else kind.ge
    high = 1e18 if kind.le is None else kind.le
    if low <= value <= high:
        return
    remedy = "Correct the value."
    for unit, factor in _UNIT_SLIPS.get(where.rpartition("_")[2], ()):
        if abs(value) >= factor / 20 and low * factor <= value <= high * factor:
            remedy = f"If that is in {unit}, write {value / factor:g}."
            break
    raise InputError(f"{where} = {value} is outside {low:g} to {high:g}. {remedy}")
