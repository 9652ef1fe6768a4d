"""How strongly a column's name and values suggest that it holds the values of a unique column.

Evidence is counted roughly in bits. Text is seldom found in another column by chance. Small
integers always are, so they need a telling name, or must fill the range of the keys.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hirmdb.base.quoting import fold
from hirmdb.catalog.coding import Family
from hirmdb.sources import names
from hirmdb.sources.columns import Column
from hirmdb.sources.tables import Table

ENOUGH = 7.0
_NAMED = 4.0  # a name that says which table
_POINTS = 2.0  # a name that says only that it is a key
_NEARLY_ALL = 0.9
_GLANCE = 32  # values that are looked up before all are
_MOST_UNEVEN = 0.25


@dataclass(eq=False)
class End:
    """A column that may refer, or be referred to."""

    table: Table
    name: str

    @property
    def column(self) -> Column:
        return self.table.labelled(self.name)

    @cached_property
    def integers(self) -> NDArray[np.int64] | None:
        """The distinct values in order, if all are integers or spell them plainly."""
        column = self.column
        if column.texts is not None:
            plain = pc.match_substring_regex(column.texts, r"^(0|-?[1-9]\d{0,17})$")
            if plain.false_count:
                return None
        return np.sort(np.asarray(column.labels("BIGINT")))

    @cached_property
    def texts(self) -> NDArray[np.object_]:
        return np.asarray(self.column.labels("VARCHAR").to_numpy(zero_copy_only=False))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {text: place for place, text in enumerate(self.texts.tolist())}

    def places(self, other: "End", most: int | None = None) -> NDArray[np.intp]:
        """Where the other's distinct values are among these, or -1; all, or about `most`."""
        step = max(other.column.distinct // most, 1) if most else 1
        if self.integers is None or other.integers is None:
            return np.array([self._places.get(text, -1) for text in other.texts[::step]], np.intp)
        values = other.integers[::step]
        places = np.minimum(np.searchsorted(self.integers, values), len(self.integers) - 1)
        return np.where(self.integers[places] == values, places, -1)


def bits(child: End, parent: End, orphan: bool) -> float:
    """The parent is an `orphan` if no other table is known to refer to it."""
    if (child.integers is None) != (parent.integers is None):
        return 0.0
    if np.mean(parent.places(child, _GLANCE) >= 0) < 0.4:
        return 0.0
    named, places = _of_names(child, parent), parent.places(child)
    if child.integers is None:
        return _of_texts(child, parent, places, named)
    points = names.points(child.name) and not names.is_generic(child.name)
    amount = names.is_amount(child.name) and fold(child.name) != fold(parent.name)
    if amount or np.mean(places >= 0) < (_NEARLY_ALL if points else 1):
        return 0.0
    values = _of_integers(parent, places[places >= 0])
    return named + _POINTS * (points + orphan) + (max(values, 0) if named > _NAMED else values)


def _of_names(child: End, parent: End) -> float:
    table, name = parent.table.path[-1], child.name
    if fold(name) == fold(parent.name) and not names.is_generic(name):
        return 2 * _NAMED
    found = 0.0
    if names.mentions(name, table) or names.mentions(name, parent.name):
        found = _NAMED + _POINTS * names.points(name)
    if names.is_role(name) and names.are_people(table):
        found = max(found, _NAMED + _POINTS)
    if child.table is parent.table and names.is_superior(name):
        found += ENOUGH
    return found


def _of_texts(child: End, parent: End, places: NDArray[np.intp], named: float) -> float:
    known = places >= 0
    rows = np.mean(known[child.column.places()])
    if known.mean() < 0.5 or (not named and (rows < _NEARLY_ALL or known.mean() < 0.75)):
        return 0.0
    if child.column.family is Family.TIME:  # any dates are in a calendar
        return named
    # Two values such as yes and no, or a few letters, are in many columns.
    length = float(pc.mean(pc.utf8_length(pa.array(child.texts[known][:_GLANCE]))).as_py())
    keyed = parent.table.key == (parent.name,)
    each = min(length, 2.0) * (1.0 if keyed else 0.5)
    cover = known.sum() / parent.column.distinct
    return float(named + min(each * known.sum(), 2 * ENOUGH) + 3 * keyed * cover + rows)


def _of_integers(parent: End, places: NDArray[np.intp]) -> float:
    """From the places of the child's distinct values among the keys."""
    keys = parent.integers
    assert keys is not None
    first, last, count = int(places[0]), int(places[-1]), len(places)
    span = int(keys[last]) - int(keys[first]) + 1
    gaps = (count - 1) * math.log2(span / (last - first + 1))  # no value falls between two keys
    if span > 2 * (last - first + 1) and int(np.gcd.reduce(np.diff(keys))) > 1:
        gaps /= count  # round amounts are among round keys
    if last + 1 < len(keys) / 3 and first == 0:
        return min(gaps, 2 * ENOUGH) - _NAMED  # the first few, as any small amounts would be
    evenly = np.abs((places + 0.5) / len(keys) - (np.arange(count) + 0.5) / count).max()
    ends = math.log2(min(len(keys) / (len(keys) - last), count)) * (evenly < _MOST_UNEVEN)
    ends += count == len(keys)
    offset = math.log2(max(int(keys[0]) / (int(keys[-1]) - int(keys[0]) + 1), 1))
    return float(min(gaps, 2 * ENOUGH) + ends + offset * (count > 2))
