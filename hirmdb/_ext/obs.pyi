from array import array
from collections.abc import Iterable
from typing import Any

class Numbering:
    words: list[bytes]
    def __init__(self, words: Iterable[bytes] = ()) -> None: ...

class Cells:
    domains: tuple[Numbering, ...]
    levels: Numbering | None
    keys: array[int]
    values: array[Any]
    def __init__(self, domains: tuple[Numbering, ...], levels: Numbering | None) -> None: ...

def scan(text: bytes, commas: bool, names: Numbering, relations: list[Cells]) -> bool: ...
