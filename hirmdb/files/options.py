"""What a user may say about a file, where guessing is not enough."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from hirmdb.base.errors import Error, unknown

DATE_ORDERS = ("dmy", "mdy", "ymd")


def _option(meaning: str, kind: type, choices: Sequence[str] = ()) -> Any:
    return field(default=None, metadata={"meaning": meaning, "kind": kind, "choices": choices})


@dataclass(frozen=True)
class Options:
    """None leaves a matter to be read from the file. The command line has a flag for each."""

    encoding: str | None = _option("the text encoding, such as utf-8 or cp1250", str)
    separator: str | None = _option("the character between fields, or 'tab'", str)
    decimal: str | None = _option("the decimal mark", str, (".", ","))
    dates: str | None = _option("the order of day, month and year", str, DATE_ORDERS)
    missing: Sequence[Any] | None = _option(
        "what marks a missing cell, besides a blank; COLUMN:MARKER is for one column", list
    )
    text: Sequence[str] | None = _option("a column to keep as text", list)
    sheet: str | None = _option("the sheet of a workbook", str)
    header: bool | None = _option("whether the table's first row names the columns", bool)
    skip: int | None = _option("how many rows stand above the table", int)
    footer: int | None = _option("how many rows that are not blank stand below it", int)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """Check a user's keyword arguments."""
        known = {option.name: option.metadata for option in fields(cls)}
        checked: dict[str, Any] = {}
        for name, value in given.items():
            if name not in known:
                raise unknown("file option", name, known)
            if value is not None and name == "missing":
                from hirmdb.files import markers  # which needs Arrow, as --help must not

                checked[name] = markers.checked(value)
            elif value is not None:
                checked[name] = _checked(name, value, known[name])
        if "separator" in checked:
            checked["separator"] = _separator(checked["separator"])
        if "encoding" in checked:
            checked["encoding"] = _encoding(checked["encoding"])
        return cls(**checked)


def hint(name: str, value: object) -> str:
    """How to give an option, in Python and on the command line."""
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{name})"
    word = value[0] if isinstance(value, list) else value
    bare = str(word).replace("-", "").isalnum()
    return f"{name}={value!r} (--{name} {word if bare else repr(word)})"


def _checked(name: str, value: Any, rules: Mapping[str, Any]) -> Any:
    kind, choices = rules["kind"], rules["choices"]
    if kind is list:
        value = list(value) if isinstance(value, list | tuple | set) else [value]
        fits, wanted = all(isinstance(word, str) for word in value), "a list of strings"
    elif kind is int:
        fits, wanted = type(value) is int and value >= 0, "a whole number from 0 up"
    elif choices:
        fits, wanted = value in choices, " or ".join(map(repr, choices))
    else:
        fits, wanted = isinstance(value, kind), "True or False" if kind is bool else "a string"
    if not fits:
        raise Error(f"The option {name} takes {wanted}, not {value!r}.")
    return value


def _separator(given: str) -> str:
    separator = "\t" if given in ("tab", r"\t") else given
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise Error(f"The option separator takes one ASCII character or 'tab', not {given!r}.")
    return separator


def _encoding(given: str) -> str:
    try:
        "".encode(given)  # also refuses codecs that are not for text
    except (LookupError, ValueError):
        raise Error(f"There is no encoding named {given!r}. Try utf-8 or cp1252.") from None
    return codecs.lookup(given).name.removesuffix("-sig")
