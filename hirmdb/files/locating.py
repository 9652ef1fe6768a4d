"""Finds the table in a grid: below titles, above totals, and without its empty margins."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from hirmdb.base.errors import Error
from hirmdb.files.glance import is_value, value_columns
from hirmdb.files.grid import Grid, Indices
from hirmdb.files.missing import is_marker
from hirmdb.files.options import Options, hint
from hirmdb.files.subheads import count_subheads, with_choices

_HEAD = 60  # rows that are looked at one by one
_TOTAL = re.compile(
    r"(grand |sub)?totals?|sum|summe|gesamt|insgesamt|totale|totaal|average|mean", re.IGNORECASE
)
_UNIT = re.compile(r"[(\[].*[)\]]|-|\S{1,8}")
_PERIOD = re.compile(r"(19|20)\d\d([-/]\d\d?){0,2}|\d\d?[-/.]\d\d?[-/.]\d{2,4}")


@dataclass(frozen=True, eq=False)
class Layout:
    names: list[str]  # (column): as written, so perhaps blank or repeated
    positions: list[int]  # (column): its field in each row
    rows: Indices  # the rows of data


def find_table(grid: Grid, options: Options, notes: list[str]) -> Layout:
    rows = np.flatnonzero(grid.filled)
    rows = rows[rows >= min(options.skip or 0, len(grid.filled))]
    if not len(rows):
        raise Error(
            "There is no table in it: " + ("all is skipped." if options.skip else "it is empty.")
        )
    if options.skip is None and (top := _top(grid, rows)):
        notes.append(
            f"The table begins at {grid.place(rows[top])}; what is above was left out. "
            f"To keep it, give {hint('skip', 0)}."
        )
        rows = rows[top:]
    head = [grid.row(row) for row in rows[:_HEAD]]
    first, width = int(rows[0]), len(head[0])
    if not (_has_header(head) if options.header is None else options.header):
        if options.header is None:
            notes.append(
                f"The first row holds values, so the columns are numbered. If it names them, "
                f"give {hint('header', True)}."
            )
        head[0] = []
    else:
        below = 0
        if options.header is None and _has_units(head):
            below, what = 1, "gives units"
        elif options.header is None and (below := _subheads(grid, rows)):
            head[0], what = with_choices(head[0], head[1]), "belongs to the header"
        if below:
            places = " and ".join(map(grid.place, rows[1 : 1 + below]))
            notes.append(
                f"Left out {places}, which {what}. To keep it, give {hint('header', True)}."
            )
        first, rows = int(rows[below]) + 1, rows[1 + below :]
    end = len(rows) - min(len(rows), _footers(grid, rows, width, options.footer, notes))
    rows = rows[:end]
    _check_widths(grid, rows, width, notes)
    names = head[0] + [""] * (width - len(head[0]))
    positions = [at for at in range(width) if names[at] or _holds_any(grid, at, rows)]
    if not positions:
        raise Error("There is no table in it: all its rows are left out. Check skip and footer.")
    rows = _with_empty_rows(grid, rows, first, positions)
    return Layout([names[at] for at in positions], positions, rows)


def _top(grid: Grid, rows: Indices) -> int:
    """The header's place among the rows. A survey's has blanks, as a title does."""
    top = _titles(grid, rows[:_HEAD])
    above = range(max(top - 2, 0), top)
    return next((at for at in reversed(above) if _subheads(grid, rows[at:])), top)


def _subheads(grid: Grid, rows: Indices) -> int:
    return count_subheads(grid, rows, [grid.row(row) for row in rows[:_HEAD]])


def _could_be_names(row: list[str]) -> bool:
    names = [field for field in row if field]
    return len(set(names)) == len(names) and not any(is_value(n) or is_marker(n) for n in names)


def _titles(grid: Grid, rows: Indices) -> int:
    """How many of the rows stand above the header."""
    head = [grid.row(row) for row in rows]
    counts = Counter(len(row) for row in head)
    usual = max(counts, key=lambda width: counts[width] * width)
    # A data frame's index has no name, which does not make its header a title.
    filled = grid.filled[rows] + [not row[0] and all(row[1:]) for row in head]
    full = max(count for count, row in zip(filled, head, strict=True) if len(row) == usual)
    top = next(at for at, count in enumerate(filled) if count > full / 2)
    for at in range(top + 1, min(top + 20, len(head) - 1)):
        if filled[at] != full or not _could_be_names(head[at]):
            continue
        # A later row is the header if what is above it falls short, and one more sign agrees.
        widest = bool(filled[:at].max() < full)
        remarks = all(row[0].startswith("# ") for row in head[:at])
        apart, values_follow = bool(rows[at] - rows[at - 1] > 1), any(map(is_value, head[at + 1]))
        if widest and (apart or values_follow or remarks):
            return at
        if values_follow and (apart or remarks) and not _could_be_names(head[top]):
            return at
    return top


def _has_header(head: list[list[str]]) -> bool:
    first, body = head[0], head[1:]
    tops = {at: first[at] for at in value_columns(body) if at < len(first) and first[at]}
    values = [field for field in first if is_value(field)]
    if not values or any(not is_value(top) and not is_marker(top) for top in tops.values()):
        return True
    if body and not any(map(is_value, tops.values())):
        return True
    # Columns may be named by year or date, or numbered as a data frame numbers them.
    below = [row[at] for row in body for at in tops if at < len(row) and row[at]]
    if all(map(_PERIOD.fullmatch, values)):
        return sum(map(bool, map(_PERIOD.fullmatch, below))) < len(below) / 2
    start = int(values[0] == "1" and len(values) < len(first))
    return len(values) > 2 and values == [str(start + at) for at in range(len(values))]


def _has_units(head: list[list[str]]) -> bool:
    if len(head) < 3:
        return False
    row, numeric = head[1], value_columns(head[2:])
    units = [field for field in row if field]
    above_numbers = [row[at] for at in numeric if at < len(row) and row[at]]
    if any(is_value(unit) or not _UNIT.fullmatch(unit) for unit in units):
        return False
    if all(unit[0] in "([" for unit in units):
        return bool(above_numbers)
    if len(above_numbers) < max(2, len(units)) or any(is_marker(u) and u != "-" for u in units):
        return False
    # A dash stands for "no unit", unless the file uses it for "no value".
    return not any(unit in below for unit in units for below in head[2:])


def _footers(grid: Grid, rows: Indices, width: int, given: int | None, notes: list[str]) -> int:
    """How many of the last rows are totals or remarks."""
    if given is not None:
        return given
    body = [grid.row(row) for row in rows[: min(_HEAD, (len(rows) + 1) // 2)]]
    numeric, count = value_columns(body), 0
    if width == 1 or not body:
        return 0
    for back in range(1, min(_HEAD, len(rows) - len(body)) + 1):
        row = grid.row(rows[-back])
        at, label = next((at, field) for at, field in enumerate(row) if field)
        if is_value(label) or is_marker(label):
            break
        others = [field for field in row[at + 1 :] if field]
        apart = rows[-back] - rows[-back - 1] > 1
        if _TOTAL.fullmatch(label.rstrip(":")) and all(map(is_value, others)) and numeric:
            if len(grid.column(at, rows).filter(pc.equal(grid.column(at, rows), label))) > 1:
                break  # a level like any other
            count = back
        elif others or any(row[:at] for row in body if any(row[:at])):
            break
        elif apart or at in numeric or (len(row) < width and all(len(r) >= width for r in body)):
            count = back
    if count:
        notes.append(
            f"Left out the totals or remarks from {grid.place(rows[-count])} on. "
            f"To keep them, give {hint('footer', 0)}."
        )
    return count


def _check_widths(grid: Grid, rows: Indices, width: int, notes: list[str]) -> None:
    long = rows[grid.widths[rows] > width]
    used_before = np.append(0, np.cumsum(grid.used)) if len(long) else np.zeros(0, np.int64)
    spilled = long[used_before[grid.starts[long + 1]] > used_before[grid.starts[long] + width]]
    if len(spilled):
        row = spilled[0]
        raise Error(
            f"There are {grid.widths[row]} fields at {grid.place(row)}, but the table has {width} "
            f"columns. Put quotes around a value that holds the separator, or say where the "
            f"table is with the options separator, skip and footer."
        )
    if len(short := rows[grid.widths[rows] < width]):
        notes.append(
            f"{len(short)} of the rows, first at {grid.place(short[0])}, have fewer than {width} "
            f"fields. Their last cells were taken as missing."
        )


def _holds_any(grid: Grid, position: int, rows: Indices) -> bool:
    return bool(grid.used[grid.starts[rows[grid.widths[rows] > position]] + position].any())


def _with_empty_rows(grid: Grid, rows: Indices, first: int, positions: list[int]) -> Indices:
    """Add the rows within the table that have a field for each column, and all of them blank.

    A blank line is such a row only in a file of one column. In a table that begins with an
    identifier they are mere spacing.
    """
    if not len(rows):
        return rows
    between = np.arange(first, rows[-1])
    empty = between[(grid.filled[between] == 0) & (grid.widths[between] > positions[-1])]
    if len(empty) and len(positions) > 1:
        labels = grid.column(positions[0], rows)
        measured = pc.any(pc.match_substring_regex(labels, r"^$|^-?\d*[.,]\d+$")).as_py()
        if not measured and len(labels.unique()) == len(labels):
            return rows
    return np.union1d(rows, empty) if len(empty) else rows
