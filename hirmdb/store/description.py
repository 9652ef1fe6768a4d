"""The small parts of a model as one JSON text: its catalog, settings, and relations' forms."""

import json
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hirmdb.catalog import Catalog
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.scale import Scale
from hirmdb.core.system import Array, Kind, Relation, System

# These belong to a run and a machine. A file never decides what a later run connects to.
_NOT_KEPT = ("threads", "scheduler")


@dataclass(frozen=True)
class Description:
    database: str  # the name that the model's database had when the model was written
    catalog: dict[str, Any]
    settings: dict[str, Any]
    relations: list[dict[str, Any]]
    traces: list[dict[str, int]]
    features: list[tuple[int, str]] = field(default_factory=list)

    @classmethod
    def decode(cls, text: NDArray[np.uint8]) -> "Description":
        return cls(**json.loads(text.tobytes()))

    def encode(self) -> NDArray[np.uint8]:
        return np.frombuffer(json.dumps(vars(self), default=_plain).encode(), np.uint8)


def describe_settings(settings: Settings) -> dict[str, Any]:
    return {name: value for name, value in asdict(settings).items() if name not in _NOT_KEPT}


def restore_settings(described: dict[str, Any]) -> Settings:
    kept = {name: value for name, value in described.items() if name not in _NOT_KEPT}
    for name in ("dependent", "independent"):
        kept[name] = tuple(map(tuple, kept[name]))
    return Settings(**kept)


def describe_relations(system: System) -> list[dict[str, Any]]:
    """All but the cells. `keys` is the first relation that has the very same array of keys."""
    owners: dict[int, int] = {}
    return [
        {each.name: getattr(relation, each.name) for each in fields(relation)}
        | {"keys": owners.setdefault(id(relation.keys), number), "values": None}
        | {"scale": relation.scale and asdict(relation.scale)}
        for number, relation in enumerate(system.relations)
    ]


def restore_relation(described: dict[str, Any], keys: Array, values: Array) -> Relation:
    scale = described["scale"]
    if scale is not None:
        lines = {name: np.array(scale[name], np.float64) for name in ("knots", "heights")}
        scale = Scale(**scale | lines)
    arguments: dict[str, Any] = described | {"keys": keys, "values": values, "scale": scale}
    arguments.update(kind=Kind(described["kind"]), domains=tuple(described["domains"]))
    arguments.update(strays=tuple(described.get("strays", ())))
    return Relation(**arguments)


def rehomed(catalog: Catalog, then: str, now: str) -> Catalog:
    """Sources that lay beside the model still do, when its file is renamed, copied or attached."""
    sources = tuple(
        replace(source, table=(now, *source.table[1:]))
        if len(source.table) >= 3 and source.table[0] == then
        else source
        for source in catalog.sources
    )
    return replace(catalog, sources=sources)


def _plain(value: np.generic | Array) -> Any:
    return value.tolist()
