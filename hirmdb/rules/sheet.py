"""The observed rows of one source, put together again from the model's relations."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property, partial

import numpy as np

from hirmdb.catalog import Catalog
from hirmdb.core.posterior import Posterior
from hirmdb.core.system import Floats, Ints
from hirmdb.rules.cells import Cells
from hirmdb.rules.columns import Column

_SAMPLED_CELLS = 1_000_000
_SAMPLED_ROWS = (1_000, 50_000)  # the least and the most


class Sheet:
    """Under ONE RELATION PER, each value of the naming column has a sheet of its own."""

    def __init__(self, catalog: Catalog, posterior: Posterior, relations: Sequence[int]) -> None:
        self._posterior, self._relations = posterior, relations
        self.source = catalog.sources[catalog.relations[relations[0]].source]
        self.domains = self.source.domains if self.source.rows is None else (self.source.rows,)
        self.columns: list[Column] = []
        for relation in relations:
            info = catalog.relations[relation]
            refers = info.kind.refers
            stored = partial(self._stored, relation)
            name = info.column or info.short_name
            ranked = info.kind.is_ranked
            self.columns.append(
                Column(
                    relation, name, info.sql_type, info.levels, refers, stored, ranked, info.ordered
                )
            )
        # A part of a key repeats, and so may fix other columns. A whole key fixes all of them.
        for place, name in enumerate(self.source.key if len(self.domains) > 1 else ()):
            entities = catalog.domains[self.domains[place]].entities
            stored = partial(self._key, place)
            self.columns.append(Column(-1 - place, name, entities.sql_type, entities, True, stored))

    @cached_property
    def keys(self) -> Ints:
        """(argument, row): the rows that have a value in some column."""
        system, arity = self._posterior.system, len(self.domains)
        arrays = {id(keys): keys for keys in (system.relations[r].keys for r in self._relations)}
        listed = [keys[:arity] for keys in arrays.values()]
        if arity == 1:
            seen = np.zeros(system.sizes[self.domains[0]], np.bool_)
            for keys in listed:
                seen[keys[0]] = True
            return np.flatnonzero(seen).astype(np.int32)[None]
        if len(listed) == 1:
            return listed[0]
        every = np.concatenate(listed, axis=1)
        every = every[:, np.lexsort(every[::-1])]
        return np.ascontiguousarray(every[:, np.append(True, np.diff(every).any(axis=0))])

    def __len__(self) -> int:
        return int(self.keys.shape[1])

    @cached_property
    def sampled_keys(self) -> Ints:
        """Those of all the rows, or of as many as are cheap to search, in random order."""
        most = int(np.clip(_SAMPLED_CELLS // len(self.columns), *_SAMPLED_ROWS))
        rows = np.random.default_rng(0).choice(len(self), min(len(self), most), replace=False)
        return self.keys.take(rows, axis=1)

    @cached_property
    def sample(self) -> Floats:
        """(column, row), NaN where the cell is blank."""
        return np.array([self._read(column, self.sampled_keys) for column in self.columns])

    def part(self, rows: slice) -> "Sheet":
        """Some rows of the sample, as if they were all. The columns keep their supports."""
        part = copy(self)
        part.keys = part.sampled_keys = np.ascontiguousarray(self.sampled_keys[:, rows])
        part.sample = self.sample[:, rows]
        return part

    def observed(self, column: Column) -> Floats:
        """(row), NaN where the cell is blank."""
        return self._read(column, self.keys)

    def blocks(self, columns: Sequence[Column]) -> Iterator[Cells]:
        """All the rows, some at a time."""
        step = max(_SAMPLED_CELLS // len(columns), 1)
        for start in range(0, len(self), step):
            keys = np.ascontiguousarray(self.keys[:, start : start + step])
            yield Cells.of({column: self._read(column, keys) for column in columns})

    def _read(self, column: Column, keys: Ints) -> Floats:
        if column.number < 0:
            return np.asarray(keys[-1 - column.number], np.float64)
        return column.read(self._posterior.stored(column.number, keys))

    def _stored(self, relation: int) -> Floats:
        return self._posterior.stored(relation, self.keys)

    def _key(self, place: int) -> Floats:
        return np.asarray(self.keys[place], np.float64)
