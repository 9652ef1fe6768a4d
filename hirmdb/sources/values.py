"""Coding a relation's observed values as its likelihood takes them."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.base import limits
from hirmdb.catalog.coding import Family, Labels, family, has_integer_labels
from hirmdb.core.scale import Scale
from hirmdb.core.system import Floats, Kind
from hirmdb.sources import ordinals
from hirmdb.sources.columns import Column

_TRUTHS = [("0", "1"), ("false", "true"), ("no", "yes"), ("f", "t"), ("n", "y"), ("off", "on")]


class Unfit(Exception):
    """The values do not suit the likelihood. The message completes "it ..."."""


@dataclass(frozen=True, eq=False)
class Coded:
    values: NDArray[Any]
    levels: Labels | None = None
    scale: Scale | None = None


def code(kind: Kind, column: Column, subject: str) -> Coded:
    """Code a column with no NULL. Levels need one that `can_label`."""
    if kind.has_levels:
        coded = _boolean(column) if kind.is_binary else _category(column)
    elif kind.is_ranked:
        coded = _ranked(kind, column)
    else:
        coded = _number(kind, column)
    limits.check(limits.LEVELS, len(coded.levels or ()), subject)
    return coded


@cache
def boolean_levels(sql_type: str) -> Labels:
    """The levels of a BOOLEAN column, or of integers 0 and 1."""
    return Labels(sql_type, pa.array([0, 1], pa.int64()))


def _boolean(column: Column) -> Coded:
    integers = has_integer_labels(column.sql_type)
    if integers and column.values.min() >= 0 and column.values.max() <= 1:
        return Coded(column.values.astype(np.uint8), boolean_levels(column.sql_type))
    if column.distinct > 2:
        raise Unfit(f"has {column.distinct:,} different values")
    labels = column.labels().to_pylist()
    pair = _false_and_true([str(label) for label in labels])
    levels = pa.array(pair).cast(pa.int64() if integers else pa.string())
    truths = np.array([str(label) == pair[1] for label in labels], np.uint8)
    return Coded(truths[column.places()], Labels(column.sql_type, levels))


def _false_and_true(labels: list[str]) -> list[str]:
    """Both levels, even if only one was seen. Of two that mean nothing, the greater is true."""
    for pair in _TRUTHS:
        spellings = {label.lower(): label for label in labels}
        if len(spellings) == len(labels) and set(spellings) <= set(pair):
            return [spellings.get(word, word) for word in pair]
    if len(labels) == 1:
        raise Unfit(f"has the one value {labels[0]!r}, which is neither true nor false")
    return labels


def _category(column: Column) -> Coded:
    return Coded(column.places(), Labels(column.sql_type, column.labels()))


def _ranked(kind: Kind, column: Column) -> Coded:
    """Numbers stay numbers. Labels become their places, in an ENUM's order or that of numerals."""
    if column.distinct > ordinals.MOST_LEVELS:
        raise Unfit(
            f"has {column.distinct:,} different values, and the limit is {ordinals.MOST_LEVELS}"
        )
    if column.family is not Family.TEXT:
        values = _numbers(column)
        levels = np.unique(values)
        if len(near := np.flatnonzero(ordinals.too_near(levels))):
            first, second = levels[near[0] : near[0] + 2]
            raise Unfit(f"has the values {first} and {second}, which only rounding tells apart")
        return Coded(values, scale=kind.scale(values))
    try:
        keys = (
            ordinals.enum_places(column) if column.sql_type.startswith("ENUM") else _numbers(column)
        )
    except Unfit:
        raise Unfit(
            "is text, which has no order until you cast it to an ENUM that lists its levels"
        ) from None
    by_label = np.empty(column.distinct)
    by_label[column.places()] = keys
    order = np.argsort(by_label, kind="stable")
    places = np.argsort(order).astype(np.float64)[column.places()]
    return Coded(places, Labels(column.sql_type, column.labels().take(order)), kind.scale(places))


def as_category(coded: Coded, sql_type: str) -> Coded | None:
    """An ORDINAL's values as levels in order. None for times and for huge numbers."""
    if coded.levels is not None:
        return Coded(coded.values.astype(np.int32), coded.levels)
    amounts, places = np.unique(coded.values, return_inverse=True)
    if family(sql_type) not in (Family.INTEGER, Family.FRACTION) or np.abs(amounts).max() >= 1e15:
        return None
    if has_integer_labels(sql_type):
        labels = pa.array(amounts.astype(np.int64))
    else:
        labels = pa.array([repr(amount).removesuffix(".0") for amount in amounts.tolist()])
    return Coded(places.astype(np.int32), Labels(sql_type, labels))


def _number(kind: Kind, column: Column) -> Coded:
    values = _numbers(column)
    if (wrong := kind.rejects(values)).any():
        raise Unfit(f"has the value {column.show(int(wrong.argmax()))}, which is no {kind.lower()}")
    return Coded(values, scale=kind.scale(values))


def _numbers(column: Column) -> Floats:
    if column.family is Family.OPAQUE:
        raise Unfit(f"is of type {column.sql_type}")
    try:
        values = column.numbers()
    except pa.ArrowInvalid as error:
        raise Unfit(f"has text that is no number ({error})") from None
    if not (finite := np.isfinite(values)).all():
        raise Unfit(f"has the value {column.show(int(finite.argmin()))}, which is not finite")
    return values
