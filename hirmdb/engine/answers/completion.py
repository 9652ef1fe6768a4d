"""Rows with their gaps filled, by prediction or at random: what IMPUTE and SIMULATE share."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, identifier
from hirmdb.core.system import Floats
from hirmdb.engine.answers.outputs import Fields, Output, doubles, records
from hirmdb.engine.binding import rows
from hirmdb.engine.binding.request import Request
from hirmdb.engine.binding.scope import Column, Row
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape
from hirmdb.engine.runtime.readers import Part, Reader
from hirmdb.rules import Chance, Rule
from hirmdb.rules.cells import Mask

ROWS = "hirmdb_rows"  # the alias of the rows to be filled
IDENTITY = "hirmdb_row"  # a column of distinct integers, if they are filled at random
DRAW = "hirmdb_draw"  # likewise, if there are several completions

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_LONGEST_RULE = 160  # characters in a message


class Seeding(NamedTuple):
    seed: int
    identity: int  # arguments
    draw: int | None = None

    def chance(self, arrays: Arrays, part: Part) -> Chance:
        identities = np.asarray(part.of(arrays[self.identity])).astype(np.uint64)
        start = np.random.SeedSequence(self.seed).generate_state(1, np.uint64)
        if self.draw is None:
            return Chance(identities + start)
        # One completion takes all its rows from one sample, or Rubin's rules would find too little
        # variance between completions.
        completions = np.asarray(part.of(arrays[self.draw])).astype(np.uint64) * _STRIDE + start
        return Chance(identities + completions, completions)


class Target(NamedTuple):
    column: Column
    output: Output


@dataclass(frozen=True)
class Completion:
    reader: Reader
    targets: tuple[Target, ...]
    plausible: bool
    given: tuple[tuple[str, int], ...]  # the columns that declared rules read, and their arguments
    remarks: frozenset[int]  # relations that are left blank
    seeding: Seeding | None = None
    confidence: bool = False
    invented: bool = False  # the rows are simulated

    @classmethod
    def of(cls, request: Request, model: Model, reader: Reader, row: Row) -> "Completion":
        """Fill every column of the row that is a relation over its keys."""
        domains = tuple(key.domain for key in reader.keys)
        relations: dict[str, list[int]] = {}
        for relation, _ in reader.columns:
            info = model.catalog.relations[relation]
            if info.column and rows.arguments_of(info) == domains:
                relations.setdefault(fold(info.column), []).append(relation)
        targets = tuple(
            Target(column, Output(model, tuple(relations[name])))
            for name, column in row.columns.items()
            if name in relations
        )
        plausible = "plausible" not in request.named or request.flag("plausible")
        own = [relation for _, output in targets for relation in output.relations]
        read = ((name, row.get(name)) for name in model.rules.names(own))
        given = tuple((name, request.argument(column.sql)) for name, column in read if column)
        chapters = model.rules.chapters(own) if plausible and not request.flag("remarks") else []
        remarks = frozenset(column.number for chapter in chapters for column in chapter.remarks)
        return cls(reader, targets, plausible, given, remarks)

    def at_random(self, request: Request, *, several: bool) -> "Completion":
        draw = request.argument(DRAW) if several else None
        return replace(self, seeding=Seeding(request.seed, request.argument(IDENTITY), draw))

    def sql(self, request: Request, row: Row, query: str, extra: Sequence[str] = ()) -> str:
        """A query for the filled rows of `query`, which must be those that `row` describes."""
        fields = Fields()
        items = {column.name: column.sql for column in row.columns.values()}
        for column, output in self.targets:
            filling = output.stored_sql(fields.next(text=output.is_text))
            items[column.name] = _filled_sql(column, filling)
        for place in self.rated:
            items[f"{self.targets[place].column.name}_confidence"] = fields.next()
        select = [f"{sql} AS {identifier(name)}" for name, sql in items.items()]
        call = request.run(Shape.RECORD, _complete, self.reader.model, self)
        return (
            f"SELECT {', '.join([*select, *extra])} FROM "
            f"(SELECT *, {call} AS {Fields.RECORD} FROM ({query}) AS {ROWS}) AS {ROWS}"
        )

    @cached_property
    def rated(self) -> list[int]:
        """The targets that get a column of confidence, as a key never does."""
        catalog = self.reader.model.catalog
        infos = enumerate(catalog.relations[output.relations[0]] for _, output in self.targets)
        return [place for place, info in infos if self.confidence and not catalog.is_key(info)]

    @cached_property
    def by_label(self) -> dict[str | None, dict[int, int]]:
        """The relations that rows of each label have, and the target that each belongs to."""
        found: dict[str | None, dict[int, int]] = {}
        for place, (_, output) in enumerate(self.targets):
            for relation in output.relations:
                label = self.reader.model.catalog.relations[relation].label
                found.setdefault(label, {})[relation] = place
        return found


def _filled_sql(column: Column, filling: str) -> str:
    filling = f"TRY_CAST({filling} AS {column.sql_type})"
    if column.sql_type in ("FLOAT", "DOUBLE"):
        return f"coalesce(nullif({column.sql}, 'nan'::{column.sql_type}), {filling}, {column.sql})"
    return f"coalesce({column.sql}, {filling})"


def _complete(arrays: Arrays, model: Model, completion: Completion) -> pa.Array:
    count, targets = len(arrays[0]), completion.targets
    values, confidences = np.full((2, len(targets), count), np.nan)
    for part in completion.reader.parts(arrays):
        places = completion.by_label.get(None, {}) | completion.by_label.get(part.label, {})
        gaps = {relation: np.isnan(part.values[relation]) for relation in places}
        for relation, place in places.items():
            confidences[place, part.rows] = np.where(gaps[relation], np.nan, 1)
        if not places and part.label is not None:
            model.warn_of_label(part.label)
        filled, shares = _fill(arrays, model, completion, part, gaps)
        for relation, value in filled.items():
            place, done = places[relation], gaps[relation] & ~np.isnan(value)
            column, output = targets[place]
            stored = output.storable(relation, value, column.sql_type)
            values[place, part.rows] = np.where(done, stored, np.nan)
            if completion.confidence:
                before = confidences[place, part.rows]
                confidences[place, part.rows] = np.where(done, shares[relation], before)
    columns = [output.array(row) for (_, output), row in zip(targets, values, strict=True)]
    return records(columns + [doubles(row) for row in confidences[completion.rated]], count)


def _fill(
    arrays: Arrays, model: Model, completion: Completion, part: Part, gaps: Mapping[int, Mask]
) -> tuple[dict[int, Floats], dict[int, Floats]]:
    """By relation, the values, and if it is asked for the confidence in its best guess."""
    wanted = {r: mask for r, mask in gaps.items() if mask.any() and r not in completion.remarks}
    if not wanted and not completion.invented:
        return {}, {}
    filler = model.rules.filler(tuple(gaps), completion.plausible)
    given = {name: part.of(arrays[argument]) for name, argument in completion.given}
    cells = filler.cells(part.batch, wanted, given, completion.invented)
    chance = completion.seeding and completion.seeding.chance(arrays, part)
    if completion.invented and completion.plausible:
        for rule in filler.contradicted(cells):
            raise Error(f"The given values break the rule {_shown(rule)}, so no row can have them.")
    fill = filler.fill if completion.plausible else filler.fill_freely
    values, shares, unmet = fill(part.batch, cells, chance)
    if chance and completion.confidence:
        shares = fill(part.batch, cells, None).confidence
    for rule in unmet:
        left = (
            "Its gaps there are left." if rule.origin == "declared" else "They are filled anyway."
        )
        message = f"In some rows, no fill could meet the {rule.origin} rule {_shown(rule)}. {left}"
        model.warn_once(f"rule {id(rule)}", message)
    return values, shares


def _shown(rule: Rule) -> str:
    return textwrap.shorten(rule.sql, _LONGEST_RULE, placeholder=" ...")
