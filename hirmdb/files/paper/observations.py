"""The .obs file: `value relation entity...`, with commas between in GenDB's spelling.

The compiled scanner only says that something is wrong. A second, slow reading finds the line.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.obs import Cells, Numbering, scan
from hirmdb.base.errors import Error, unknown
from hirmdb.core.scale import Scale
from hirmdb.core.system import Ints, Relation, System
from hirmdb.files.paper.lines import blame, numbered, open_text, to_bytes, to_text, words
from hirmdb.files.paper.schema import Declaration, read_schema

_CHUNK = 1 << 16


@dataclass(frozen=True, eq=False)
class Observations:
    """A system, and the names of its parts."""

    system: System
    declarations: list[Declaration]  # (relation)
    entities: dict[str, list[str]]  # by domain, in the system's order
    unobserved: list[str]  # declared relations that have no cell, and so are not in the system


def read_observations(schema: Path, path: Path) -> Observations:
    declared = read_schema(schema)
    source = _Source(path, declared)
    domains = {name: Numbering() for relation in declared for name in relation.domains}
    scanned = source.scan(domains)
    observed = [relation for relation in declared if len(scanned[relation.name].values)]
    if not observed:
        raise Error(f"{path} holds no observation. Write lines such as: 1 black bear")
    used = list(dict.fromkeys(name for relation in observed for name in relation.domains))
    shared: dict[int, Ints] = {}
    relations = []
    for relation in observed:
        keys, values = source.arrays(relation, scanned.pop(relation.name))
        # Relations that have the same cells share one array of keys.
        twin = shared.setdefault(hash(keys.tobytes()), keys)
        keys = twin if np.array_equal(twin, keys) else keys
        scale = Scale.of(values, linear=True) if relation.kind.has_scale else None
        numbers = tuple(map(used.index, relation.domains))
        relations.append(Relation(relation.kind, numbers, keys, values, relation.levels, scale))
    entities = {name: list(map(to_text, domains[name].words)) for name in used}
    system = System(tuple(map(len, entities.values())), tuple(relations))
    return Observations(system, observed, entities, list(scanned))


class _Source:
    def __init__(self, path: Path, declared: list[Declaration]) -> None:
        self.path, self.declared = path, {relation.name: relation for relation in declared}
        first = next((line for _, line in numbered(path)), "")
        self.commas = "," in first and not self.declared.keys() & words(first)[1:2]

    def scan(self, domains: dict[str, Numbering]) -> dict[str, Cells]:
        names, cells = Numbering(map(to_bytes, self.declared)), []
        for relation in self.declared.values():
            arguments = tuple(domains[name] for name in relation.domains)
            cells.append(Cells(arguments, Numbering() if relation.levels else None))
        with open_text(self.path) as file:
            while lines := file.read(_CHUNK) + file.readline():
                if not scan(to_bytes(lines), self.commas, names, cells):
                    raise self._malformed()
        return dict(zip(self.declared, cells, strict=True))

    def arrays(self, relation: Declaration, cells: Cells) -> tuple[Ints, NDArray[Any]]:
        """Keys and values in the order of the keys, with a repeated cell counted once."""
        values = np.asarray(cells.values)
        if cells.levels is not None:
            try:
                levels = [relation.value(to_text(word)) for word in cells.levels.words]
            except Error:
                raise self._malformed() from None
            values = np.array(levels, relation.kind.dtype)[values]
        elif not np.isfinite(values).all():
            raise self._malformed()
        keys = np.asarray(cells.keys).reshape(len(values), -1).T
        order = np.lexsort(keys[::-1])
        keys, values = keys[:, order], values[order]
        repeats = (keys[:, 1:] == keys[:, :-1]).all(axis=0)
        if len(clashes := np.flatnonzero(repeats & (values[1:] != values[:-1]))):
            key = zip(cells.domains, keys[:, clashes[0]], strict=True)
            raise self._clash(relation, [to_text(names.words[at]) for names, at in key])
        kept = np.append(True, ~repeats)
        return np.ascontiguousarray(keys[:, kept]), values[kept]

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        return ((number, words(line, commas=self.commas)) for number, line in numbered(self.path))

    def _malformed(self) -> Error:
        for number, line in self._lines():
            try:
                self._check(line)
            except Error as error:
                return blame(self.path, number, error)
        return Error(f"{self.path} changed while it was read. Try again.")

    def _check(self, line: list[str]) -> None:
        if len(line) < 3 or not all(line):
            form = "value,relation,entity,..." if self.commas else "value relation entity..."
            raise Error(f"Expected {form!r}, with no part left out.")
        value, name, *key = line
        if name not in self.declared:
            raise unknown("relation", name, self.declared, "the schema")
        relation = self.declared[name]
        if len(key) != len(relation.domains):
            wanted = ", ".join(relation.domains)
            raise Error(f"{name} takes an entity for each of ({wanted}), but has {len(key)} here.")
        relation.value(value)

    def _clash(self, relation: Declaration, key: list[str]) -> Error:
        (first, value), *others = (
            (number, line[0]) for number, line in self._lines() if line[1:] == [relation.name, *key]
        )
        number, other = next(o for o in others if relation.value(o[1]) != relation.value(value))
        cell = f"{relation.name}({', '.join(key)})"
        return blame(
            self.path, number, f"{cell} is {other} here and {value} in line {first}. Keep one."
        )
