"""Codes and numbers in the words that a reader knows."""

import math
from collections.abc import Iterable, Sequence
from datetime import timedelta

import numpy as np
from rapidfuzz.distance import Prefix

from hirmdb.catalog import RelationInfo
from hirmdb.catalog.coding import Family, Labels, family

_SIGNIFICANT = 4


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listing(names: Sequence[str], total: int | None = None) -> str:
    """'a, b and c', or 'a, b and 7 more' if these are the first of a greater `total`."""
    rest = 0 if total is None else total - len(names)
    *first, last = [*names, f"{rest:,} more"] if rest else names
    return f"{', '.join(first)} and {last}" if first else last


def percent(share: float) -> str:
    """Never rounded to none or all, unless it is."""
    if 0 < share < 0.0095:
        return f"{share * 100:.1g}%" if share >= 1e-5 else "under 0.001%"
    return "99%" if 0.99 < share < 1 else f"{share:.0%}"


def number(value: float) -> str:
    """To four significant digits, but with every digit before the point."""
    if not math.isfinite(value) or not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{_SIGNIFICANT}g}"
    if abs(value) < 10**_SIGNIFICANT:
        return f"{float(f'{value:.{_SIGNIFICANT}g}'):g}"
    return f"{value:,.0f}"


def shorten(text: str, most: int) -> str:
    """On one line. The middle goes, since long names often differ only at one end."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    tail = most // 3
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"


def shorten_all(names: Sequence[str], most: int) -> list[str]:
    """As `shorten`, but names that would then look alike keep the part where they differ."""
    short = [shorten(name, most) for name in names]
    places: dict[str, list[int]] = {}
    for place, name in enumerate(short):
        places.setdefault(name, []).append(place)
    for alike in places.values():
        common = _common_start([names[place] for place in alike])
        head = most // 4
        start = max(len(common) - head, common.rfind(" ") + 1)
        for place in alike if len(alike) > 1 and start > head else ():
            rest = shorten(names[place][start:], most - head - 1)
            short[place] = f"{short[place][:head]}…{rest}"
    return short


def _common_start(names: Sequence[str]) -> str:
    return names[0][: min(Prefix.similarity(names[0], name) for name in names)]


def value(relation: RelationInfo, coded: float, *, exact: bool = False) -> str:
    """A cell's value, given as the posterior codes it."""
    if relation.levels is not None:
        return _labels(relation.levels, [int(coded)])[0]
    if family(relation.sql_type) is not Family.TIME:
        return f"{coded:.{7 if relation.sql_type == 'FLOAT' else 15}g}" if exact else number(coded)
    if relation.sql_type == "DATE":
        return str(np.datetime64(round(coded), "D"))
    if relation.sql_type.startswith("TIMESTAMP"):
        return str(np.datetime64(round(coded), "s")).replace("T", " ").removesuffix(" 00:00:00")
    return str(timedelta(seconds=round(coded)))


def amount(relation: RelationInfo, difference: float) -> str:
    """A difference between two of a relation's numbers."""
    if family(relation.sql_type) is not Family.TIME:
        return number(difference)
    return f"{number(difference)} {'days' if relation.sql_type == 'DATE' else 'seconds'}"


def _labels(labels: Labels, codes: Iterable[int]) -> list[str]:
    found = labels.take(np.fromiter(codes, np.int32)).to_pylist()
    if family(labels.sql_type) is Family.BOOLEAN:
        return ["true" if label else "false" for label in found]
    return list(map(str, found))
