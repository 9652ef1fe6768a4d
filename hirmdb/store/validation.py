"""What compiled code takes for granted of a model: the shapes and ranges of its arrays.

Checksums catch accidents. These checks hold even for a model whose checksums were made to fit.
"""

import numpy as np

from hirmdb.catalog import Catalog
from hirmdb.core.system import Fit, Kind, Partition, Relation, Sample, System
from hirmdb.store.arrays import Array
from hirmdb.store.records import expect

# Each likelihood's type of values, and which of its hyperparameters are positive.
_FORMS: dict[Kind, tuple[type[np.generic], list[int]]] = {
    Kind.BOOLEAN: (np.uint8, [0, 1]),
    Kind.CATEGORY: (np.int32, [0]),
    Kind.COUNT: (np.float64, [0, 1]),
    Kind.REAL: (np.float64, [1, 2, 3]),
    Kind.ROBUST: (np.float64, [1, 2, 3]),
    Kind.REFERENCE: (np.uint8, [0, 1]),
}


def check(catalog: Catalog, system: System, fit: Fit) -> None:
    """Raise Damage unless the arrays are as `hirmdb.core.system` describes them."""
    _check_catalog(catalog, system)
    checked_keys = set()
    for relation in system.relations:
        _check_form(relation)
        _check_values(relation)
        if (use := (id(relation.keys), relation.domains, relation.symmetric)) not in checked_keys:
            checked_keys.add(use)
            _check_keys(relation, system)
    expect(fit.samples, "it has no samples")
    positive = np.zeros((len(system.relations), 4), bool)
    for number, relation in enumerate(system.relations):
        positive[number, _FORMS[relation.kind][1]] = True
    uses = np.array([(r, d) for r, each in enumerate(system.relations) for d in each.domains])
    for sample in fit.samples:
        _check_sample(sample, positive)
        _check_partitions(sample, system, uses)
        _check_traits(sample, fit.samples[0], system)


def _check_catalog(catalog: Catalog, system: System) -> None:
    expect(0 < len(system.relations) == len(catalog.relations), "relations are gone")
    for info, relation in zip(catalog.relations, system.relations, strict=True):
        agree = info.kind is relation.kind and info.domains == relation.domains
        levels = info.levels is None or len(info.levels) == relation.levels
        expect(agree and levels, f"the relation {info.name} differs from its description")
        expect(_within(np.array(relation.domains), len(system.sizes)), "a domain is gone")
    for domain in catalog.domains:
        prints = domain.fingerprints
        expect(prints is None or prints.shape == (len(domain.entities),), "rows are gone")


def _check_form(relation: Relation) -> None:
    arity, domains = relation.arity, relation.domains
    expect(arity > 0, "a relation has no domain")
    expect(not relation.symmetric or domains == domains[:1] * 2, "a relation cannot be symmetric")
    expect(relation.listed in (None, *range(arity)), "a relation lists a key that it lacks")
    expect(not relation.closed or relation.values.dtype == np.uint8, "a relation cannot be closed")
    if relation.kind is Kind.REFERENCE:
        expect(relation.closed and arity > 1, "a reference has no target")
    if relation.kind in (Kind.REAL, Kind.ROBUST):
        scale = relation.scale
        expect(
            scale is not None
            and scale.knots.shape == scale.heights.shape == (max(len(scale.knots), 2),)
            and _positive(np.diff([scale.knots, scale.heights]))
            and _positive(np.array([scale.unit, scale.step]))
            and np.isfinite(scale.origin),
            "a scale does not increase",
        )


def _check_values(relation: Relation) -> None:
    values, dtype = relation.values, _FORMS[relation.kind][0]
    expect(values.dtype == dtype and values.ndim == 1, "observations have the wrong type")
    expect(relation.keys.shape == (relation.arity, len(values)), "cells lack keys or values")
    if dtype is np.float64:
        signs = relation.kind is not Kind.COUNT or (values >= 0).all()
        expect(signs and np.isfinite(values).all(), "an observed number is out of range")
    else:
        levels = relation.levels if relation.kind is Kind.CATEGORY else 2
        expect(_within(values, levels), "an observed level is out of range")


def _check_keys(relation: Relation, system: System) -> None:
    keys = relation.keys
    expect(keys.dtype == np.int32, "keys have the wrong type")
    rises = np.zeros(max(relation.cells - 1, 0), bool)
    for entities, domain in zip(keys[::-1], relation.domains[::-1], strict=True):
        expect(_within(entities, system.sizes[domain]), "a cell's entity is out of range")
        rises = (entities[1:] > entities[:-1]) | ((entities[1:] == entities[:-1]) & rises)
    expect(rises.all(), "cells are out of order")
    expect(not relation.symmetric or (keys[0] <= keys[1]).all(), "cells are out of order")


def _check_sample(sample: Sample, positive: Array) -> None:
    relations, hyperparameters = len(positive), sample.hyperparameters
    expect(sample.chain >= 0 and 0 <= sample.tie_seed < 2**62, "a chain is out of range")
    expect(0 < sample.concentration < np.inf, "a concentration is out of range")
    expect(_numbered(sample.subsystems, relations), "a subsystem is out of range")
    expect(hyperparameters.shape == positive.shape, "hyperparameters are gone")
    finite = np.isfinite(hyperparameters).all() and np.isfinite(sample.loadings).all()
    expect(finite and _positive(hyperparameters[positive]), "a hyperparameter is out of range")


def _check_partitions(sample: Sample, system: System, uses: Array) -> None:
    """`uses` has a row (relation, domain) for each argument of each relation."""
    places = list(zip(sample.subsystems[uses[:, 0]].tolist(), uses[:, 1].tolist(), strict=True))
    expect(set(places) <= sample.partitions.keys(), "a partition is gone")
    subsystems = range(sample.subsystems.max() + 1)
    for (subsystem, domain), partition in sample.partitions.items():
        expect(subsystem in subsystems and domain >= 0, "a partition belongs to no subsystem")
        _check_partition(partition, system.sizes[domain], sample.loadings.shape[1])
    for use in np.flatnonzero(sample.loadings[uses[:, 0]].any(axis=1)):
        expect(sample.partitions[places[use]].factors is not None, "factors are gone")
    for number, parameters in sample.parameters.items():
        subsystem, domains = sample.subsystems[number], system.relations[number].domains
        shape = [sample.partitions[subsystem, domain].clusters.max() + 1 for domain in domains]
        fits = parameters.shape == (*shape, 2) and parameters.dtype == np.float64
        expect(fits and np.isfinite(parameters).all(), "a block's parameters are out of range")


def _check_partition(partition: Partition, entities: int, factors: int) -> None:
    expect(_numbered(partition.clusters, entities), "a cluster is out of range")
    expect(0 < partition.concentration < np.inf, "a concentration is out of range")
    if partition.factors is not None:
        fits = partition.factors.shape == (entities, factors)
        expect(fits and np.isfinite(partition.factors).all(), "factors are out of range")


def _check_traits(sample: Sample, first: Sample, system: System) -> None:
    """All samples have as many as the first."""
    expect(sample.traits.keys() == first.traits.keys(), "traits are gone")
    for number, traits in sample.traits.items():
        width = first.traits[number][0].shape[-1:]
        for own, domain in zip(traits, system.relations[number].domains, strict=True):
            fits = own.shape == (system.sizes[domain], *width) and own.ndim == 2 and own.size
            expect(fits and np.isfinite(own).all(), "traits are out of range")


def _within(numbers: Array, limit: int) -> bool:
    return not numbers.size or bool(numbers.min() >= 0 and numbers.max() < limit)


def _numbered(labels: Array, length: int) -> bool:
    """Whether there are so many labels, and they run from 0 without gaps."""
    return labels.shape == (length,) and _within(labels, length) and bool(np.bincount(labels).all())


def _positive(numbers: Array) -> bool:
    return bool(((numbers > 0) & np.isfinite(numbers)).all())
