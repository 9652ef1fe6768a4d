"""From columns of text to typed columns. Every row counts, and each distinct word is read once."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.errors import Error, unknown
from hirmdb.base.quoting import fold
from hirmdb.files import missing
from hirmdb.files.booleans import read_booleans
from hirmdb.files.dates import Dates, look_like_dates, read_iso, read_times
from hirmdb.files.durations import read_durations
from hirmdb.files.markers import Markers
from hirmdb.files.numbers import Numbers, look_like_numbers, names_ids
from hirmdb.files.options import Options, hint
from hirmdb.files.words import Reading, as_text, rewrite

_MOSTLY = 0.7  # above this share of numbers or dates, the other words are likely mistakes


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    values: pa.Array
    spell: Callable[[pa.Array], pa.Array]  # writes other values as the file would

    def fills(self, table: pa.Table) -> tuple[pa.Array, pa.Array]:
        """Which of the gaps the table fills, and its values there."""
        values = table[self.name].combine_chunks()
        gaps = pc.and_(self.values.is_null(), values.is_valid())
        return gaps, values.filter(gaps)


class Written:
    """A column as a file spells it, and what it could mean."""

    def __init__(
        self,
        name: str,
        texts: pa.Array,
        options: Options,
        markers: Markers,
        cells: Sequence[Any] = (),
    ) -> None:
        """`cells` are the values behind the texts, in a format that stores more than text."""
        self.name, self.options, self.markers = name, options, markers
        has_points = any(isinstance(cell, float) and cell % 1 for cell in cells)
        self.decimal = "." if has_points else options.decimal
        coded = pc.dictionary_encode(as_text(texts))
        self.codes, self.words = coded.indices, pc.utf8_trim_whitespace(coded.dictionary)
        self.is_text = fold(name) in map(fold, options.text or ())
        self.marked = self._marked(is_text=False)
        self.given = self.words.filter(pc.invert(self.marked))
        self.meaning: Numbers | Dates | Reading | None = None
        if len(self.given) and not self.is_text:
            has_lengths = any(isinstance(cell, timedelta) for cell in cells)
            self.meaning = (read_durations if has_lengths else _meaning)(self.given)

    def _marked(self, *, is_text: bool) -> pa.Array:
        marked = pc.is_in(self.words, pa.array(["", *self.markers.of(self.name)]))
        if not self.markers.keeps_usual(self.name, is_text=is_text):
            return marked
        return pc.or_(marked, (missing.among_text if is_text else missing.among_values)(self.words))

    def read(self, mark: str | None, order: str | None, *, expect_points: bool) -> Reading | None:
        if isinstance(self.meaning, Numbers):
            ids = names_ids(self.name)
            return self.meaning.read(self.decimal, mark, expect_points=expect_points, ids=ids)
        if isinstance(self.meaning, Dates):
            return self.meaning.read(self.options.dates, order)
        return self.meaning

    def as_text(self) -> Reading:
        self.marked = self._marked(is_text=True)
        self.given = self.words.filter(pc.invert(self.marked))
        return Reading(_tidy(self.given), as_text)

    def column(self, reading: Reading) -> Column:
        marked = np.asarray(self.marked, dtype=bool)
        values = reading.values.take(pa.array(np.cumsum(~marked) - 1, mask=marked))
        given = self.given

        def spell(others: pa.Array) -> pa.Array:
            """A value that the file already has is spelled as it is there."""
            others = others.cast(values.type)
            known = given.take(pc.index_in(others, reading.values))
            return pc.coalesce(known, as_text(reading.spell(others)))

        counts = np.bincount(self.codes.to_numpy(), minlength=len(marked))[marked]
        for word, count in zip(self.words.filter(self.marked).to_pylist(), counts, strict=True):
            if word:
                self.markers.count(self.name, word, int(count))
        return Column(self.name, self.markers.blank(self.name, values.take(self.codes)), spell)

    def why_text(self, place: Callable[[int], str]) -> str:
        """What keeps a column of numbers or dates from being one, if that is how it looks."""
        if self.is_text:
            return ""
        if isinstance(self.meaning, Numbers) and (self.decimal or "") not in self.meaning.marks:
            return (
                f"kept as text, since not all its numbers have the decimal mark {self.decimal!r}."
            )
        given = ~np.asarray(self._marked(is_text=False), dtype=bool)
        counts = np.bincount(self.codes.to_numpy(), minlength=len(given)) * given
        for what, test in (("number", look_like_numbers), ("date", look_like_dates)):
            fits = np.asarray(test(self.words), dtype=bool)
            if counts[fits].sum() <= _MOSTLY * counts.sum():
                continue
            if not len(odd := np.flatnonzero(given & ~fits)):
                return f"kept as text, since its words are not all {what}s of one kind."
            word, row = self.words[odd[0]].as_py(), pc.index(self.codes, int(odd[0])).as_py()
            if word.isdecimal() and word.startswith("0"):
                return ""  # a code, as it should be
            return (
                f"kept as text, since {word[:40]!r} at {place(row)} is not a {what}. Correct it, "
                f"or list all that mark a gap, as in {hint('missing', [word[:40]])}."
            )
        return ""


def read_columns(
    columns: Sequence[Written],
    place: Callable[[int], str],
    notes: list[str],
    *,
    expect_points: bool = False,
) -> list[Column]:
    """Type the columns of one file, which settle each other's doubts.

    `expect_points` is for a kind of file in which 1.234 is unlikely to mean thousands.
    """
    mark = _agreed(c.meaning.evidence for c in columns if isinstance(c.meaning, Numbers))
    order = _agreed(c.meaning.evidence for c in columns if isinstance(c.meaning, Dates))
    typed = []
    for column in columns:
        try:
            reading = column.read(mark, order, expect_points=expect_points)
        except Error as error:
            raise Error(f"In column {column.name!r}, {error}") from None
        if remark := reading.remark if reading else column.why_text(place):
            notes.append(f"Column {column.name!r}: {remark}")
        typed.append(column.column(reading or column.as_text()))
    notes += columns[0].markers.notes(had_usual=True) if columns else []
    return typed


def column_names(written: Sequence[str], options: Options, notes: list[str]) -> list[str]:
    """Names that DuckDB can tell apart: blank ones are numbered, and repeated ones too."""
    tidy = _tidy(pa.array([name.replace("\0", "").strip() for name in written], pa.string()))
    wanted = [name or f"column{at}" for at, name in enumerate(tidy.to_pylist())]
    reserved, names = set(map(fold, wanted)), dict[str, str]()
    for original in wanted:
        name, copy = original, 0
        while fold(name) in names or (copy and fold(name) in reserved):
            copy += 1
            name = f"{original}_{copy}"
        if copy:
            notes.append(f"The name {original!r} is taken, so that column is called {name!r}.")
        names[fold(name)] = name
    for name in options.text or ():
        if fold(name) not in names:
            raise unknown("column", name, names.values())
    return list(names.values())


def _meaning(words: pa.Array) -> Numbers | Dates | Reading | None:
    """Numbers and dates may need the other columns to be read."""
    return (
        Numbers.of(words)
        or read_iso(words)
        or Dates.of(words)
        or read_times(words)
        or read_durations(words)
        or read_booleans(words)
    )


def _tidy(words: pa.Array) -> pa.Array:
    """One form for what looks the same: composed accents, and ordinary spaces."""
    words = rewrite(words, r"[\pM\x{1100}-\x{11ff}]", lambda w: unicodedata.normalize("NFC", w))
    return pc.replace_substring(words, "\u00a0", " ")


def _agreed(evidence: Iterable[str]) -> str | None:
    shown = set(evidence) - {""}
    return shown.pop() if len(shown) == 1 else None
