"""Reading these files line by line, and blaming a line."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from hirmdb.base.errors import Error

_SPACES = re.compile(r"[ \t]+")


def open_text(path: Path) -> TextIO:
    """Bytes that are not UTF-8 pass through, as they do in the paper's program."""
    try:
        with path.open("rb") as file:
            wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        if wide:
            return path.open(encoding="utf-16", errors="replace")
        return path.open(encoding="utf-8-sig", errors="surrogateescape")
    except OSError as error:
        raise Error(f"{path}: {error.strerror}. Check the path.") from None


def numbered(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, each with its number."""
    with open_text(path) as file:
        for number, raw in enumerate(file, start=1):
            if (line := raw.strip(" \t\n")) and not line.startswith("#"):
                yield number, line


def words(line: str, *, commas: bool = False) -> list[str]:
    return [word.strip(" \t") for word in line.split(",")] if commas else _SPACES.split(line)


def to_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def to_text(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def blame(path: Path, number: int, problem: object) -> Error:
    return Error(f"{path}, line {number}: {problem}")
