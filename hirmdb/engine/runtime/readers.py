"""How a plan's arguments become the keys and the evidence of batches."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.core.posterior import NEW, Batch
from hirmdb.core.system import Floats, Ints
from hirmdb.engine.binding import inputs
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays


class Key(NamedTuple):
    domain: int
    argument: int | None = None  # None if the entity is new in every row
    by_content: bool = False  # the argument is the fingerprint of a row without a key

    def entities(self, arrays: Arrays, model: Model) -> Ints:
        if self.argument is None:
            return np.full(len(arrays[0]), NEW, np.int32)
        domain, array = model.catalog.domains[self.domain], arrays[self.argument]
        return domain.rows(np.asarray(array)) if self.by_content else domain.entities.codes(array)


class Part(NamedTuple):
    """Those rows of a batch that have one label, in a table of ONE RELATION PER; else all."""

    rows: slice | NDArray[np.intp]
    label: str | None
    batch: Batch
    values: Mapping[int, Floats]  # as the evidence, but with UNSEEN where that has NaN for it

    def of(self, array: pa.Array) -> pa.Array:
        return array if isinstance(self.rows, slice) else array.take(self.rows)


@dataclass(frozen=True)
class Reader:
    model: Model
    keys: tuple[Key, ...]
    columns: tuple[tuple[int, int], ...] = ()  # (relation, argument)
    given: tuple[tuple[int, int], ...] = ()  # likewise; these override the columns
    label: int | None = None  # the argument that names each row's relation
    source: int | None = None  # whose rows are read, which matters in a table of records

    def with_given(self, given: Sequence[tuple[int, int]]) -> "Reader":
        return replace(self, given=tuple(given))

    def parts(self, arrays: Arrays) -> Iterator[Part]:
        keys = np.stack([key.entities(arrays, self.model) for key in self.keys])
        if self.label is None:
            yield self._part(slice(None), None, keys, arrays.__getitem__)
            return
        labels = arrays[self.label].dictionary_encode(null_encoding="encode")
        codes = np.asarray(labels.indices)
        for code, label in enumerate(labels.dictionary.to_pylist()):
            rows = np.flatnonzero(codes == code)
            yield self._part(rows, label, keys[:, rows], _taker(arrays, rows))

    def _part(
        self,
        rows: slice | NDArray[np.intp],
        label: str | None,
        keys: Ints,
        argument: Callable[[int], pa.Array],
    ) -> Part:
        values, evidence = {}, {}
        columns = self._by_label.get(None, {}) | self._by_label.get(label, {}) | dict(self.given)
        for relation, position in columns.items():
            array = argument(position)
            values[relation] = inputs.values(self.model.catalog.relations[relation], array)
            evidence[relation] = inputs.evidence(self.model, relation, array, values[relation])
        return Part(rows, label, self.batch(keys, evidence), values)

    def batch(self, keys: Ints, evidence: Mapping[int, Floats]) -> Batch:
        """In a table of records the keys find the row, and are evidence about it."""
        catalog, source = self.model.catalog, self.source
        if source is None or (records := catalog.sources[source].rows) is None:
            batch = Batch(tuple(key.domain for key in self.keys), keys, evidence)
        else:
            own = zip(
                catalog.key_relations(source), np.where(keys == NEW, np.nan, keys), strict=True
            )
            batch = Batch((records,), catalog.record(source, keys)[None], {**dict(own), **evidence})
        return self.model.posterior.describer.described(batch)

    @cached_property
    def _by_label(self) -> dict[str | None, dict[int, int]]:
        columns: dict[str | None, dict[int, int]] = {}
        for relation, position in self.columns:
            columns.setdefault(self.model.catalog.relations[relation].label, {})[relation] = (
                position
            )
        return columns


@dataclass(frozen=True)
class Cell:
    """The cell that a call is about, in each row."""

    reader: Reader
    relations: tuple[int, ...]  # several for the value column of ONE RELATION PER
    follows_label: bool = False
    applied: bool = False  # written as a relation applied to keys, so a NULL key gives NULL

    def answer(self, arrays: Arrays, ask: Callable[[int, Part], Floats]) -> Floats:
        """`ask(relation, part)` for all rows, and NaN for those that name no cell."""
        answers = np.full(len(arrays[0]), np.nan)
        for part in self.reader.parts(arrays):
            if (relation := self.relation(part)) is not None:
                answers[part.rows] = ask(relation, part)
        for key in self.reader.keys if self.applied else ():
            if key.argument is not None and arrays[key.argument].null_count:
                answers[inputs.nulls(arrays[key.argument])] = np.nan
        return answers

    def relation(self, part: Part) -> int | None:
        if not self.follows_label:
            return self.relations[0]
        if part.label is not None and part.label not in self._by_label:
            self.reader.model.warn_of_label(part.label)
        return self._by_label.get(part.label)

    @cached_property
    def _by_label(self) -> dict[str | None, int]:
        return {self.reader.model.catalog.relations[r].label: r for r in self.relations}


def _taker(arrays: Arrays, rows: NDArray[np.intp]) -> Callable[[int], pa.Array]:
    return lambda position: arrays[position].take(rows)
