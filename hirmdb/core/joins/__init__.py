"""The features of a system: what a row's parents, children and neighbours are like.

Stored effects refer to features by their keys. Within a stored format, a feature may be added, but
none may be lost or take other values.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

import numpy as np

from hirmdb.core.feature import Feature, coded, is_known, looked_up
from hirmdb.core.joins.recipes import Recipe, recipes, siblings
from hirmdb.core.joins.routes import Routes
from hirmdb.core.joins.steps import Earlier, Group, Parent, group_of
from hirmdb.core.joins.tables import Table, tables_of
from hirmdb.core.observations import Floats, Ints, Observations
from hirmdb.core.scale import Scale

_MOST, _LEAST = 256, 24  # features of a domain; fewer if it is very small or very large
_ENTRIES = 1 << 25  # features times rows
_TRIES = 3  # recipes computed for each feature kept, at most
_MANY = 64  # levels
_MOSTLY = 0.8
_SCALE_ROWS = 1 << 13
_DIGITS = 2.0**32  # sums differ in their last bits, which ranks would magnify


def features_of(system: Observations) -> tuple[Feature, ...]:
    """By the domain that they serve, and then nearest first."""
    if not system.linked:
        return ()
    tables = tables_of(system)
    routes, found = Routes(tables), list[Feature]()
    with np.errstate(all="ignore"):
        for table in tables:
            if table.domain is not None and table.columns and table.size:
                most = max(min(_ENTRIES // table.size, table.size, _MOST), _LEAST)
                chosen = sorted(_recipes(table, routes), key=lambda recipe: recipe.distance)
                found += _distinct(table, chosen, most)
    return tuple(found)


def _recipes(table: Table, routes: Routes) -> Iterator[Recipe]:
    for route in routes.nearest(table):
        first = route.steps[0]
        if len(table.columns) <= len(first.leaves_by):
            continue  # there is nothing else to predict
        yield from recipes(route)
        if len(route.steps) == 1 and isinstance(first, Parent):
            key = first.leaves_by[0]
            back = Group(f">{key.name}", table, (), (key,), key.levels, *group_of(key.values))
            yield siblings(route, back)


def _distinct(table: Table, chosen: list[Recipe], most: int) -> Iterator[Feature]:
    """Parents' own columns are kept beyond `most`, and if equal, since questions may name them."""
    seen, kept = set(), 0
    for tried, recipe in enumerate(chosen):
        copy = recipe.is_copy and kept < _MOST
        wanted = copy or (kept < most and tried < most * _TRIES)
        if wanted and (feature := _feature(table, recipe)):
            digest = feature.lookups, hashlib.blake2b(feature.values.tobytes()).digest()
            if copy or digest not in seen:
                seen.add(digest)
                kept += 1
                yield feature


def _feature(table: Table, recipe: Recipe) -> Feature | None:
    """None if it is the same in all the rows that it would serve."""
    first, values = recipe.steps[0], recipe.compute()
    if not recipe.levels and (recipe.summaries or not recipe.column):
        fractions, exponents = np.frexp(np.where(np.isfinite(values), values, np.nan))
        values = np.ldexp(np.round(fractions * _DIGITS) / _DIGITS, exponents)
    served = first.spread(values)
    known = served[is_known(served)]
    if not len(known) or known.min() == known.max():
        return None
    if recipe.levels > _MANY and _nearly_all_differ(values):
        return None  # such as a parent's name, which is the parent itself over again
    if isinstance(first, Earlier) and len(known) < _MOSTLY * table.size:
        return None  # it would take over from the parent's effect, which the other rows need
    # Scaled as a column of the served rows would be, so that equal amounts get equal scores.
    scale = None if recipe.levels else Scale.of(_thinned(known))
    values = coded(values, scale)
    match = first.match if isinstance(first, Group) else None
    through = first.leaves_by[0] if isinstance(first, Parent) else None
    domain = through.target if through else table.domain
    assert domain is not None
    ordered = ("order",) if not recipe.column and not recipe.summaries else ()
    return Feature(
        domain,
        values if match is None or first.own is None else looked_up(values, first.own),
        recipe.levels,
        through.relation if through else None,
        recipe.origins,
        (*ordered, *["product"] * bool(recipe.factor), *recipe.summaries),
        recipe.level,
        f"{table.domain}: {recipe.key}",
        scale,
        match,
        values if match else None,
    )


def _nearly_all_differ(levels: Ints) -> bool:
    known = levels[levels >= 0]
    return len(np.unique(known)) > max(_MOSTLY * len(known), _MANY)


def _thinned(values: Floats) -> Floats:
    if len(values) <= _SCALE_ROWS:
        return values
    return np.append(values[:: len(values) // _SCALE_ROWS + 1], [values.min(), values.max()])
