"""CSV and its kin: reading them, and filling their gaps with every other byte left alone."""

import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb._ext.fields import split
from hirmdb.base.errors import Error
from hirmdb.files.columns import Column, Written, column_names, read_columns
from hirmdb.files.decoding import Encoding, decode, line_at
from hirmdb.files.formulas import Formulas
from hirmdb.files.grid import Grid, Indices
from hirmdb.files.locating import Layout, find_table
from hirmdb.files.markers import Markers
from hirmdb.files.options import Options
from hirmdb.files.words import all_match, as_text, joined

_SEPARATORS = "\t;|,"  # the rarer in ordinary text, the earlier
_SAMPLE = 1 << 18
_MOST_THREADS = 8
_MAY_HAVE_FORMULAS = re.compile(rb"[-+=@\xef]")
_DECLARATION = re.compile(rb'"?sep=([^"\r\n\x80-\xff])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)


class Fields:
    """Delimited text, cut up."""

    def __init__(self, text: bytes, separator: str) -> None:
        self.text, self.separator = text, separator
        contents, offsets, self.ends, starts, self.positions, self.unclosed = split(
            text, ord(separator)
        )
        fields = _strings(contents, offsets)
        self.grid = Grid(fields, starts, lambda row: f"line {line_at(text, self.positions[row])}")

    def spans(self, position: int, rows: Indices) -> tuple[Indices, Indices]:
        """Where one field of each row begins and ends; at the row's end if it is too short."""
        widths = self.grid.widths[rows]
        field = self.grid.starts[rows] + np.minimum(position, widths - 1)
        begins = self.ends[field - 1] + 1 if position else self.positions[rows]
        return np.where(position < widths, begins, self.ends[field]), self.ends[field]

    def without(self, formulas: Formulas) -> bytes:
        """The text with its formulas dealt with, in titles and totals too."""
        found, safe = formulas.among(self.grid.fields)
        begins = np.append(0, self.ends[:-1] + 1)
        begins[self.grid.starts[:-1]] = self.positions[: len(self.grid.widths)]
        at = np.flatnonzero(found)
        return _splice(self.text, begins[at], self.ends[at], quoted(safe, self.separator))


@dataclass(frozen=True, eq=False)
class Delimited:
    """A table, and the text that it was read from."""

    fields: Fields
    encoding: Encoding
    layout: Layout
    columns: list[Column]

    @classmethod
    def read(cls, data: bytes, options: Options, notes: list[str]) -> "Delimited":
        text, encoding = decode(data, options.encoding, notes)
        declared = _DECLARATION.match(text)
        separator = options.separator or (declared[1].decode() if declared else _sniff(text))
        fields = Fields(text, separator)
        if fields.unclosed >= 0:
            raise Error(
                f"A quote opens at line {line_at(text, fields.unclosed)} and never closes. The "
                f'file may be cut short. A value that is just a quote is written """".'
            )
        grid = fields.grid
        if declared:
            grid.filled[0] = 0
        layout = find_table(grid, options, notes)
        layout = _with_last_gaps(layout, fields)
        names = column_names(layout.names, options, notes)
        markers = Markers(options.missing, names)

        def written(name: str, position: int) -> Written:
            return Written(name, grid.column(position, layout.rows), options, markers)

        with ThreadPoolExecutor(min(pa.cpu_count(), _MOST_THREADS)) as pool:
            texts = list(pool.map(written, names, layout.positions))
        columns = read_columns(
            texts, lambda row: grid.place(layout.rows[row]), notes, expect_points=separator != ";"
        )
        return cls(fields, encoding, layout, columns)

    def spelled(self, table: pa.Table) -> pa.Table:
        """The table as text, with the observed cells as the file has them."""
        texts = {}
        for position, column in zip(self.layout.positions, self.columns, strict=True):
            old = self.fields.grid.column(position, self.layout.rows)
            gaps, values = column.fills(table)
            texts[column.name] = pc.replace_with_mask(old, gaps, column.spell(values))
        for name in table.drop_columns(list(texts)).column_names:  # the numbers that were added
            texts[name] = pc.replace_substring(
                as_text(table[name]), ".", self._decimal
            ).combine_chunks()
        return pa.table(texts)

    @cached_property
    def _decimal(self) -> str:
        """The file's decimal mark."""
        fractions = [column for column in self.columns if pa.types.is_floating(column.values.type)]
        if not fractions:
            return "," if self.fields.separator == ";" else "."
        return "," if "," in fractions[0].spell(pa.array([0.123456789]))[0].as_py() else "."

    def filled(self, table: pa.Table, formulas: Formulas) -> bytes:
        """The file again, with the cells that were missing taken from the table."""
        fields, separator = self.fields, self.fields.separator
        widths = fields.grid.widths.copy()  # grows as short rows get their missing fields
        begins, ends, texts = [], [], []
        for position, column in zip(self.layout.positions, self.columns, strict=True):
            gaps, values = column.fills(table)
            spelled = quoted(column.spell(values), separator)
            rows = self.layout.rows[np.asarray(gaps, dtype=bool)]
            lacking = np.maximum(position + 1 - widths[rows], 0)
            widths[rows] += lacking
            begin, end = fields.spans(position, rows)
            begins.append(begin)
            ends.append(end)
            texts.append(joined(pc.binary_repeat(separator, pa.array(lacking)), spelled))
        text = _splice(
            fields.text, np.concatenate(begins), np.concatenate(ends), pa.concat_arrays(texts)
        )
        if _MAY_HAVE_FORMULAS.search(text):
            text = Fields(text, separator).without(formulas)
        return self.encoding.encode(text)


def quoted(texts: pa.Array, separator: str) -> pa.Array:
    """Each text as a field: in quotes if it needs them."""
    needs = pc.match_substring_regex(texts, rf'["\r\n\x{ord(separator):02x}]|^\s|\s$')
    if not pc.any(needs).as_py():
        return as_text(texts)
    return pc.if_else(needs, joined('"', pc.replace_substring(texts, '"', '""'), '"'), texts)


def concatenated(texts: pa.Array) -> bytes:
    whole = pa.LargeListArray.from_arrays([0, len(texts)], as_text(texts))
    return bytes(pc.binary_join(whole, as_text(pa.scalar("")))[0].as_buffer())


def _with_last_gaps(layout: Layout, fields: Fields) -> Layout:
    """Blank lines at the end of a single column are not rows, but one that is "" is."""
    if len(layout.positions) > 1 or not len(layout.rows):
        return layout
    last = np.searchsorted(fields.positions, fields.text.rfind(b'""'), "right") - 1
    more = np.arange(layout.rows[-1] + 1, last + 1)
    if fields.grid.filled[more].any() or (fields.grid.widths[more] > 1).any():
        return layout
    return replace(layout, rows=np.append(layout.rows, more))


def _strings(contents: object, offsets: Indices) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(contents)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def _splice(text: bytes, begins: Indices, ends: Indices, pieces: pa.Array) -> bytes:
    """Put each piece in the place of its span."""
    order = np.argsort(begins, kind="stable")
    cuts = np.concatenate([[0], np.stack([begins[order], ends[order]], 1).ravel(), [len(text)]])
    kept = _strings(text, cuts).take(np.arange(0, len(cuts), 2))
    return concatenated(
        joined(kept, pa.concat_arrays([pieces.take(order), as_text(pa.array([""]))]))
    )


def _sniff(text: bytes) -> str:
    """The separator that gives the most rows of one length."""
    sample = text[:_SAMPLE].decode(errors="ignore").encode()
    scores = {separator: _regularity(Fields(sample, separator)) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])
    if scores[best]:
        return best
    # One column, so anything will do that does not cut it.
    if (Fields(sample, ",").grid.widths == 1).all():
        return ","
    return next((mark for mark in "\t;|" if mark.encode() not in text), "\x1f")


def _regularity(fields: Fields) -> float:
    grid = fields.grid
    rows = np.flatnonzero(grid.filled)
    counts = Counter(width for width in grid.widths[rows].tolist() if width > 1)
    if not counts:
        return 0
    usual, count = counts.most_common(1)[0]
    share, top = count / len(rows), rows[np.argmax(grid.widths[rows] > 1)]
    score = share + 0.25 * bool(grid.widths[top] >= usual)  # a header is worth many rows
    if top == rows[0]:
        return score
    # Either a title stands above the table, or these are the values of a single column.
    lines = pa.array(fields.text[fields.positions[top] :].splitlines()[:100], pa.binary())
    if fields.separator == "," and usual < 4 and all_match(lines, r"[-+]?[\d.,]*|[^\d,]{1,4}"):
        return 0
    return score if share > 0.5 or not grid.filled[top - 1] else 0
