"""Guessing a relation's likelihood from its values, with a reason in plain words."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from hirmdb.catalog.coding import Family
from hirmdb.core.system import Floats, Kind
from hirmdb.sources import names, ordinals
from hirmdb.sources.columns import Column

FEW_ROWS = 10  # so few values may all differ by chance
_NEARLY_ALL = 0.9
_MOST = 0.7
_PROSE_LENGTH = 50
_GREATEST_COUNT = 100
_LEAST_DISPERSION = 0.7  # variance over mean, which is 1 for a Poisson
_LEAST_SKEW = 0.15
_CEILING = 5  # cells at the greatest value, which a scale has and the tail of a count has not
_NUMERALS = "; if they are amounts, cast them to numbers in a view"


@dataclass(frozen=True)
class Guess:
    kind: Kind | None  # None to ignore the column
    reason: str
    numeric: bool = False  # see RelationInfo


def guess(column: Column, alone: bool) -> Guess:
    """For a column with no NULL. It is `alone` if the model has nothing else to fit."""
    if column.family is Family.BOOLEAN:
        return Guess(Kind.BOOLEAN, "true or false")
    if column.family is Family.TIME:
        return Guess(Kind.REAL, "dates or times, taken as numbers")
    if column.family in (Family.TEXT, Family.OPAQUE):
        return _guess_text(column, alone)
    return _guess_number(column)


def is_time(column: Column) -> bool:
    dated = column.sql_type.startswith(("DATE", "TIMESTAMP"))
    return dated or (column.texts is None and names.is_time(column.name))


def is_prose(column: Column) -> bool:
    if column.family is not Family.TEXT or column.texts is None or not column.count:
        return False
    lengths = np.asarray(pc.utf8_length(column.texts))[column.observed]
    spaces = np.asarray(pc.count_substring(column.texts, " "))[column.observed]
    return bool(spaces.mean() >= 5 or (lengths.mean() > _PROSE_LENGTH and spaces.mean() >= 2))


def _guess_text(column: Column, alone: bool) -> Guess:
    levels, share = column.distinct, column.distinct / len(column)
    hint = _NUMERALS if levels > FEW_ROWS and _is_numerals(column) else ""
    differ = f"{levels:,} different values in {len(column):,}{hint}"
    if column.sql_type.startswith("ENUM"):
        return Guess(Kind.CATEGORY, f"an enum with {_levels(levels)} in use")
    many = len(column) > FEW_ROWS
    if share > _MOST and (many or (levels > 2 and not alone)):
        if is_prose(column):
            return Guess(None, f"free text: {differ}")
        if names.is_title(column.name):
            return Guess(None, f"names or free text: {differ}")
        if share > _NEARLY_ALL and (many or column.family is Family.OPAQUE):
            return Guess(None, f"an identifier or names: {differ}")
    return Guess(Kind.CATEGORY, f"text with {_levels(levels)}{hint}")


def _is_numerals(column: Column) -> bool:
    numerals = pc.match_substring_regex(column.texts, r"^\s*[-+]?\d*[.,]?\d+\s*$")
    return bool(np.asarray(numerals)[column.values].mean() > _MOST)


def _guess_number(column: Column) -> Guess:
    values = column.values if column.texts is None else column.numbers()
    whole = values.dtype.kind != "f" or bool((values == np.round(values)).all())
    few = None
    if column.distinct <= ordinals.MOST_GUESSED and ordinals.is_few_valued(values):
        few = Guess(Kind.ORDINAL, f"numbers with only {column.distinct} different values")
    if not whole:
        return few or Guess(Kind.REAL, "numbers with fractions")
    least, greatest = values.min(), values.max()
    if least >= 0 and greatest <= 1:
        return Guess(Kind.BOOLEAN, "only 0 and 1")
    if names.is_identifier(column.name) and column.can_label:
        differ = len(column) > FEW_ROWS and column.distinct > _NEARLY_ALL * len(column)
        if differ and column.family is not Family.FRACTION:
            return Guess(None, "an identifier, by its name and its distinct values")
        if not differ and names.is_code(column.name):
            return Guess(Kind.CATEGORY, f"codes, by its name, with {_levels(column.distinct)}")
    if few and np.count_nonzero(values == greatest) >= _CEILING and not names.is_count(column.name):
        return few
    from_zero = least == 0 or (least > 0 and names.is_count(column.name))
    if from_zero and greatest <= _GREATEST_COUNT and _spread_as_counts(values.astype(np.float64)):
        return Guess(Kind.COUNT, "small whole numbers that look like counts")
    return few or Guess(Kind.REAL, "whole numbers that do not look like small counts")


def _spread_as_counts(values: Floats) -> bool:
    """A mixture of Poissons is at least as dispersed as one, and has its tail on the right."""
    mean, variance = values.mean(), values.var()
    skewed = np.mean((values - mean) ** 2 * (values - mean)) > _LEAST_SKEW * variance**1.5
    return bool(variance >= _LEAST_DISPERSION * mean and skewed)


def _levels(count: int) -> str:
    return "one level" if count == 1 else f"{count:,} levels"
