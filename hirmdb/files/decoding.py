"""From a file's bytes to UTF-8, and back to the encoding that they had."""

import codecs
import re
from dataclasses import dataclass

from hirmdb.base.errors import Error
from hirmdb.files.options import hint

_MARKS = {  # UTF-32 first, since its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_SAMPLE = 1 << 16
_HIGH = re.compile(rb"[\x80-\xff]+")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_END_OF_DOS_FILE = b"\x1a"


@dataclass(frozen=True)
class Encoding:
    name: str = "utf-8"
    mark: bytes = b""  # the byte order mark, if the file began with one

    def encode(self, utf8: bytes) -> bytes:
        return self.mark + (utf8 if self.name == "utf-8" else utf8.decode().encode(self.name))


def decode(data: bytes, name: str | None, notes: list[str]) -> tuple[bytes, Encoding]:
    """The text as UTF-8 without a byte order mark, and how it was stored."""
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    data = data[len(mark) :]
    name = _MARKS.get(mark) or name or _guess(data, notes)
    try:
        utf8 = data if name == "utf-8" and data.isascii() else data.decode(name).encode()
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode(name, "replace").encode(errors="replace")
        raise Error(
            f"Line {line_at(before, len(before))} is not valid {name}. Correct it, or name the "
            f"file's encoding, as in {hint('encoding', 'latin-1')}."
        ) from None
    if len(_CONTROL.findall(utf8, 0, _SAMPLE)) > 2 + min(len(utf8), _SAMPLE) / 50:
        raise Error("This is not text, a workbook or Parquet. Save it as one of those.")
    return utf8.removesuffix(_END_OF_DOS_FILE), Encoding(name, mark)


def line_at(text: bytes, position: int) -> int:
    """The line, from 1, that holds a position, whatever ends the lines."""
    feeds, returns, pairs = (text.count(end, 0, position) for end in (b"\n", b"\r", b"\r\n"))
    return 1 + feeds + returns - pairs


def _guess(data: bytes, notes: list[str]) -> str:
    head = data[:_SAMPLE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    runs = [match[0] for _, match in zip(range(2000), _HIGH.finditer(data), strict=False)]
    # Text in a code page is seldom valid UTF-8 by chance, so this is UTF-8 with stray bytes.
    if sum(_decodes(run, "utf-8") for run in runs) >= len(runs) / 2:
        return "utf-8"
    name = _code_page(data, runs)
    example = re.search(r"\w*[^\x00-\x7f]\w*", data.decode(name, "replace"))
    notes.append(
        f"Not UTF-8, so read as {name}{f', which gives {example[0]!r}' if example else ''}. "
        f"If that is wrong, name the encoding, as in {hint('encoding', 'cp1250')}."
    )
    return name


def _code_page(data: bytes, runs: list[bytes]) -> str:
    """Western accents stand alone among ASCII letters. Other scripts make long runs."""
    if sum(len(run) > 2 for run in runs) <= len(runs) / 3 and _decodes(data, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data).best()
    return best.encoding if best else "cp1252"


def _decodes(data: bytes, name: str) -> bool:
    try:
        data.decode(name)
    except UnicodeDecodeError:
        return False
    return True
