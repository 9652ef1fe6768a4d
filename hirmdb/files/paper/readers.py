"""Each of these files as a table."""

from collections.abc import Callable, Iterable
from pathlib import Path

import pyarrow as pa

from hirmdb.core.system import Relation
from hirmdb.files.columns import column_names
from hirmdb.files.options import Options
from hirmdb.files.paper.clusters import read_clusters
from hirmdb.files.paper.lines import to_bytes
from hirmdb.files.paper.observations import read_observations
from hirmdb.files.paper.schema import Declaration, read_schema


def _cells(path: Path) -> pa.Table:
    """A row per cell: its relation, a column per argument, and its value."""
    observations = read_observations(path.with_suffix(".schema"), path)
    entities = {domain: _texts(names) for domain, names in observations.entities.items()}
    declared = observations.declarations
    arguments = list(dict.fromkeys(a for relation in declared for a in _arguments(relation)))
    if all(relation.kind.is_binary for relation in declared):
        kind = pa.bool_()
    elif any(relation.strings for relation in declared):
        kind = pa.string()
    else:
        kind = pa.int64() if all(relation.levels for relation in declared) else pa.float64()
    wanted = [domain if turn == 1 else f"{domain}_{turn}" for domain, turn in arguments]
    _, _, *names = column_names(["relation", "value", *map(_valid, wanted)], Options(), [])
    parts = []
    for declaration, relation in zip(declared, observations.system.relations, strict=True):
        keys = dict(zip(_arguments(declaration), relation.keys, strict=True))
        absent = pa.nulls(relation.cells, pa.int32())
        columns = [entities[a[0]].take(keys.get(a, absent)) for a in arguments]
        label = pa.repeat(_valid(declaration.name), relation.cells)
        values = _values(declaration, relation).cast(kind)
        parts.append(pa.table([label, *columns, values], ["relation", *names, "value"]))
    return pa.concat_tables(parts)


def _arguments(relation: Declaration) -> list[tuple[str, int]]:
    """Each argument's domain, and how many times that domain has come by then."""
    return [
        (name, relation.domains[: at + 1].count(name)) for at, name in enumerate(relation.domains)
    ]


def _values(declaration: Declaration, relation: Relation) -> pa.Array:
    values = pa.array(relation.values)
    return _texts(declaration.strings).take(values) if declaration.strings else values


def _relations(path: Path) -> pa.Table:
    return pa.Table.from_pylist(
        [
            {
                "relation": _valid(relation.name),
                "distribution": relation.distribution,
                "domains": list(map(_valid, relation.domains)),
            }
            for relation in read_schema(path)
        ]
    )


def _memberships(path: Path) -> pa.Table:
    """A row per relation of a subsystem, and a row per entity of a cluster."""
    number, text = pa.int64(), pa.string()
    types = {
        "subsystem": number,
        "relation": text,
        "domain": text,
        "cluster": number,
        "entity": text,
    }
    rows = []
    for label, subsystem in read_clusters(path).items():
        rows += [{"subsystem": label, "relation": _valid(name)} for name in subsystem.relations]
        for cluster in subsystem.clusters:
            place = {"subsystem": label, "domain": _valid(cluster.domain), "cluster": cluster.label}
            rows += [{**place, "entity": _valid(name)} for name in cluster.entities]
    return pa.Table.from_pylist(rows, pa.schema(types))


def _valid(name: str) -> str:
    return to_bytes(name).decode(errors="backslashreplace")


def _texts(names: Iterable[str]) -> pa.Array:
    return pa.array(list(map(_valid, names)), pa.string())


READERS: dict[str, Callable[[Path], pa.Table]] = {
    ".obs": _cells,
    ".schema": _relations,
    ".hirm": _memberships,
    ".irm": _memberships,
}
