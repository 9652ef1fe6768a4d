"""Rows to a model. The rows may have been edited, so nothing is returned unchecked."""

from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.catalog import Catalog
from hirmdb.core.effects import LOADINGS
from hirmdb.core.system import Array, Fit, Ints, Partition, Sample, System, Trace
from hirmdb.store import checksum, families, features, validation
from hirmdb.store.arrays import Arrays
from hirmdb.store.description import Description, rehomed, restore_relation
from hirmdb.store.records import Rows, expect
from hirmdb.store.versions import ENTITIES_PER_ROW

_Place = tuple[int, int, int]  # sample, subsystem, domain


def read_catalog(rows: Rows, expected: str) -> tuple[Description, Catalog]:
    """The names in a model whose catalog has the `expected` checksum."""
    arrays = Arrays(rows, "catalog")
    text = arrays.take("description")
    description = Description.decode(text)
    domains = range(len(description.catalog["domains"]))
    table = rows.select("_entities", "domain, coalesce(name, '') AS name", ["domain", "entity"])
    entities = [table["name"].filter(pc.equal(table["domain"], domain)) for domain in domains]
    fingerprints = [arrays.take_if_there(f"fingerprints/{domain}") for domain in domains]
    catalog = Catalog.from_dict(description.catalog, entities, fingerprints)
    expect(checksum.of_catalog(text, catalog) == expected, "its names do not match their checksum")
    return description, rehomed(catalog, description.database, rows.database)


def read_fit(
    rows: Rows, description: Description, catalog: Catalog, expected: str
) -> tuple[System, Fit]:
    """The observations and samples of a model whose fit has the `expected` checksum."""
    system = _read_system(rows, description, catalog)
    arrays = Arrays(rows, "fit")
    traces = tuple(
        _trace(described, arrays.take(f"trace/{number}"))
        for number, described in enumerate(description.traces)
    )
    fit = Fit(_read_samples(rows, system, arrays), traces)
    expect(checksum.of_fit(system, fit) == expected, "its samples do not match their checksum")
    validation.check(catalog, system, fit)
    return system, features.found_again(system, fit, description.features)


def _read_system(rows: Rows, description: Description, catalog: Catalog) -> System:
    arrays = Arrays(rows, "cells")
    owners = {described["keys"] for described in description.relations}
    keys = {owner: arrays.take(f"keys/{owner}") for owner in owners}
    relations = tuple(
        restore_relation(described, keys[described["keys"]], arrays.take(f"values/{number}"))
        for number, described in enumerate(description.relations)
    )
    return System(tuple(len(domain.entities) for domain in catalog.domains), relations)


def _trace(described: dict[str, int], lines: Array) -> Trace:
    log_score, counts = lines[0], lines[1:].astype(np.int32)
    return Trace(described["chain"], described["burn_in"], log_score, counts[0], counts[1])


def _read_samples(rows: Rows, system: System, arrays: Arrays) -> tuple[Sample, ...]:
    heads = rows.select("_samples", "chain, log_score, concentration, tie_seed", ["sample"])
    columns = "subsystem, hyperparameters, loadings"
    assignments = rows.select("_assignments", columns, ["sample", "relation"])
    relations = len(system.relations)
    expect(len(assignments) == len(heads) * relations, "rows of its samples are gone or doubled")
    partitions: list[dict[tuple[int, int], Partition]] = [{} for _ in range(len(heads))]
    for (sample, subsystem, domain), found in sorted(_read_clusters(rows, system.sizes).items()):
        partitions[sample][subsystem, domain] = Partition(*found)
    named = families.read(arrays)
    samples = []
    for number, head in enumerate(heads.to_pylist()):
        own = assignments.slice(number * relations, relations)
        samples.append(
            Sample(
                **head,
                subsystems=_numbers(own["subsystem"], np.int32),
                partitions=partitions[number],
                hyperparameters=_matrix(own["hyperparameters"]),
                arrays=named[number] | {LOADINGS.name: {(): _matrix(own["loadings"])}},
            )
        )
    return tuple(samples)


def _read_clusters(rows: Rows, sizes: Sequence[int]) -> dict[_Place, tuple[Ints, float]]:
    found: dict[_Place, tuple[Ints, float]] = {}
    columns = "sample, subsystem, domain, part, concentration, clusters"
    with closing(rows.stream("_partitions", columns)) as stream:
        for batch in stream:
            *heads, lists = batch.columns
            values = _numbers(lists.flatten(), np.int32)
            pieces = np.split(values, np.cumsum(_numbers(lists.value_lengths(), np.int64))[:-1])
            for sample, subsystem, domain, part, concentration, piece in zip(
                *(column.to_pylist() for column in heads), pieces, strict=True
            ):
                place = sample, subsystem, domain
                if place not in found:
                    found[place] = np.full(sizes[domain], -1, np.int32), concentration
                found[place][0][part * ENTITIES_PER_ROW : (part + 1) * ENTITIES_PER_ROW] = piece
    return found


def _numbers(column: pa.Array | pa.ChunkedArray, dtype: type[Any]) -> Array:
    expect(not column.null_count, "one of its numbers is NULL")
    return np.asarray(column).astype(dtype)


def _matrix(lists: pa.ChunkedArray) -> Array:
    return _numbers(pc.list_flatten(lists), np.float64).reshape(len(lists), -1)
