"""A fitted model to rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold
from hirmdb.catalog import Catalog
from hirmdb.core.across.ties import ties
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.system import Array, Fit, System
from hirmdb.store import arrays, checksum, families, features
from hirmdb.store.description import Description, describe_relations, describe_settings
from hirmdb.store.records import Rows, batches, list_column, matrix_column
from hirmdb.store.versions import ENTITIES_PER_ROW

_MOST_CLUSTERS = np.iinfo(np.uint16).max


def write(rows: Rows, catalog: Catalog, system: System, fit: Fit, settings: Settings) -> None:
    """Insert a model that is not there. Call this within a transaction."""
    description = Description(
        rows.database,
        catalog.to_dict(),
        describe_settings(settings),
        describe_relations(system),
        [{"chain": trace.chain, "burn_in": trace.burn_in} for trace in fit.traces],
        features.used(system, fit),
    )
    text = description.encode()
    summary = {
        "folded_name": fold(rows.model),
        "sources": ", ".join(source.name for source in catalog.sources),
        "relations": len(catalog.relations),
        "cells": str(sum(relation.cells for relation in catalog.relations)),
        "samples": len(fit.samples),
        "catalog_checksum": checksum.of_catalog(text, catalog),
        "fit_checksum": checksum.of_fit(system, fit),
    }
    rows.insert("_models", {name: [value] for name, value in summary.items()})
    _write_names(rows, catalog)
    _write_samples(rows, fit)
    _write_partitions(rows, fit)
    if (tied := ties(system, fit.samples)).size:
        columns = map(np.ascontiguousarray, tied)
        rows.insert(
            "_ties", dict(zip(("sample", "relation_1", "relation_2"), columns, strict=True))
        )
    arrays.write(rows, _catalog_arrays(text, catalog))
    arrays.write(rows, _cell_arrays(description, system))
    arrays.write(rows, _fit_arrays(fit))


def _write_names(rows: Rows, catalog: Catalog) -> None:
    names = [domain.name for domain in catalog.domains]
    rows.insert("_domains", {"domain": np.arange(len(names)), "name": names})
    rows.insert(
        "_relations",
        {
            "relation": np.arange(len(catalog.relations)),
            "name": [relation.name for relation in catalog.relations],
            "domains": [list(relation.domains) for relation in catalog.relations],
        },
    )
    contexts = [
        (key, info.name, [domain])
        for number, info in enumerate(catalog.relations)
        for domain in dict.fromkeys(info.arguments)
        if (key := catalog.clustering(number, domain)) != number
    ]
    if contexts:
        columns = map(list, zip(*contexts, strict=True))
        rows.insert("_contexts", dict(zip(("relation", "name", "domains"), columns, strict=True)))
    for number, domain in enumerate(catalog.domains):
        entities = np.arange(len(domain.entities), dtype=np.int32)
        rows.insert(
            "_entities",
            {
                "domain": np.full_like(entities, number),
                "entity": entities,
                "name": domain.entities.values.cast(pa.large_string()),
            },
        )


def _write_samples(rows: Rows, fit: Fit) -> None:
    samples = fit.samples
    numbers, relations = np.arange(len(samples)), np.arange(len(samples[0].subsystems))
    fields = ("chain", "log_score", "concentration", "tie_seed")
    columns = {name: [getattr(sample, name) for sample in samples] for name in fields}
    rows.insert("_samples", {"sample": numbers, **columns})
    rows.insert(
        "_assignments",
        {
            "sample": np.repeat(numbers, len(relations)),
            "relation": np.tile(relations, len(samples)),
            "subsystem": np.concatenate([sample.subsystems for sample in samples]),
            "hyperparameters": pa.chunked_array(matrix_column(s.hyperparameters) for s in samples),
            "loadings": pa.chunked_array(matrix_column(s.loadings) for s in samples),
        },
    )


def _write_partitions(rows: Rows, fit: Fit) -> None:
    names = ("sample", "subsystem", "domain", "part", "concentration")
    for *columns, clusters in batches(_partition_rows(fit)):
        short = dict(zip(names, columns, strict=True))
        rows.insert("_partitions", short | {"clusters": list_column(clusters)})


def _partition_rows(fit: Fit) -> Iterator[tuple[Any, ...]]:
    for number, sample in enumerate(fit.samples):
        for (subsystem, domain), partition in sample.partitions.items():
            if partition.clusters.max(initial=0) > _MOST_CLUSTERS:
                raise Error(
                    f"A domain fell into more than {_MOST_CLUSTERS:,} clusters, which is more "
                    "than can be stored. IGNORE columns that identify their rows."
                )
            clusters = partition.clusters.astype(np.uint16)
            for part, first in enumerate(range(0, max(len(clusters), 1), ENTITIES_PER_ROW)):
                piece = clusters[first : first + ENTITIES_PER_ROW]
                yield number, subsystem, domain, part, partition.concentration, piece


def _catalog_arrays(description: Array, catalog: Catalog) -> Iterator[tuple[str, Array]]:
    yield "catalog/description", description
    for number, domain in enumerate(catalog.domains):
        if domain.fingerprints is not None:
            yield f"catalog/fingerprints/{number}", domain.fingerprints


def _cell_arrays(description: Description, system: System) -> Iterator[tuple[str, Array]]:
    for number, relation in enumerate(system.relations):
        if description.relations[number]["keys"] == number:
            yield f"cells/keys/{number}", relation.keys
        yield f"cells/values/{number}", relation.values


def _fit_arrays(fit: Fit) -> Iterator[tuple[str, Array]]:
    for number, sample in enumerate(fit.samples):
        yield from ((f"fit/{name}", array) for name, array in families.named(sample, number))
    for number, trace in enumerate(fit.traces):
        yield f"fit/trace/{number}", np.stack([trace.log_score, trace.subsystems, trace.clusters])
