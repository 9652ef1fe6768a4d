"""Rows with their gaps filled, by prediction or at random: what IMPUTE and SIMULATE share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hirmdb.base.quoting import fold, identifier
from hirmdb.core.system import Floats
from hirmdb.engine.answers.outputs import Fields, Output, doubles, records
from hirmdb.engine.binding import rows
from hirmdb.engine.binding.request import Request
from hirmdb.engine.binding.scope import Column, Row
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape
from hirmdb.engine.runtime.readers import Part, Reader

ROWS = "hirmdb_rows"  # the alias of the rows to be filled
IDENTITY = "hirmdb_row"  # a column of distinct integers, if they are filled at random
DRAW = "hirmdb_draw"  # likewise, if there are several completions

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


class Chance(NamedTuple):
    seed: int
    identity: int  # arguments
    draw: int | None = None


class Target(NamedTuple):
    column: Column
    output: Output


@dataclass(frozen=True)
class Completion:
    reader: Reader
    targets: tuple[Target, ...]
    chance: Chance | None = None
    confidence: bool = False

    @classmethod
    def of(cls, model: Model, reader: Reader, row: Row) -> "Completion":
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
        return cls(reader, targets)

    def at_random(self, request: Request, *, several: bool) -> "Completion":
        draw = request.argument(DRAW) if several else None
        return replace(self, chance=Chance(request.seed, request.argument(IDENTITY), draw))

    def sql(self, request: Request, row: Row, query: str, extra: Sequence[str] = ()) -> str:
        """A query for the filled rows of `query`, which must be those that `row` describes."""
        fields = Fields()
        items = {column.name: column.sql for column in row.columns.values()}
        for column, output in self.targets:
            filling = output.stored_sql(fields.next(text=output.is_text))
            items[column.name] = _filled_sql(column, filling)
        for column, _ in self.targets if self.confidence else ():
            items[f"{column.name}_confidence"] = fields.next()
        select = [f"{sql} AS {identifier(name)}" for name, sql in items.items()]
        call = request.run(Shape.RECORD, _complete, self.reader.model, self)
        return (
            f"SELECT {', '.join([*select, *extra])} FROM "
            f"(SELECT *, {call} AS {Fields.RECORD} FROM ({query}) AS {ROWS}) AS {ROWS}"
        )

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
        wanted = [relation for relation in places if gaps[relation].any()]
        for place in places.values():
            confidences[place, part.rows] = 1
        if not places and part.label is not None:
            model.warn_of_label(part.label)
        for relation, (value, confidence) in _fill(arrays, model, completion, part, wanted).items():
            column, output = targets[places[relation]]
            stored = output.storable(relation, value, column.sql_type)
            values[places[relation], part.rows] = np.where(gaps[relation], stored, np.nan)
            confidences[places[relation], part.rows] = np.where(gaps[relation], confidence, 1)
    columns = [output.array(row) for (_, output), row in zip(targets, values, strict=True)]
    return records(columns + [doubles(row) for row in confidences if completion.confidence], count)


def _fill(
    arrays: Arrays, model: Model, completion: Completion, part: Part, relations: list[int]
) -> dict[int, tuple[Floats, Floats]]:
    """By relation, the values and the confidence in its prediction."""
    if not relations:
        return {}
    if completion.chance is None:
        return dict(model.posterior.fill(relations, part.batch))
    drawn = _draw(arrays, model, completion.chance, part, relations)
    if completion.confidence:
        filled = model.posterior.fill(relations, part.batch)
        return {relation: (drawn[relation], filled[relation].confidence) for relation in relations}
    return {relation: (values, np.ones(len(values))) for relation, values in drawn.items()}


def _draw(
    arrays: Arrays, model: Model, chance: Chance, part: Part, relations: list[int]
) -> dict[int, Floats]:
    identities = np.asarray(part.of(arrays[chance.identity])).astype(np.uint64)
    start = np.random.SeedSequence(chance.seed).generate_state(1, np.uint64)
    if chance.draw is None:
        return model.posterior.draw(relations, part.batch, identities + start)
    # One completion takes all its rows from one sample, or Rubin's rules would find too little
    # variance between completions.
    completions = np.asarray(part.of(arrays[chance.draw])).astype(np.uint64) * _STRIDE + start
    return model.posterior.draw(relations, part.batch, identities + completions, completions)
