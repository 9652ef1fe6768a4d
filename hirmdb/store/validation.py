"""What compiled code takes for granted of a model: the shapes and ranges of its arrays.

Checksums catch accidents. These checks hold even for a model whose checksums were made to fit.
"""

import numpy as np

from hirmdb.catalog import Catalog
from hirmdb.core.family import FAMILIES, ArrayFamily, Axis, domain_at, families
from hirmdb.core.system import Array, Fit, Relation, Sample, System
from hirmdb.store.records import expect

_Lengths = dict[tuple[str, int | None], int]  # of named axes, by name and relation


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
        positive[number, relation.kind.positive] = True
    uses = np.array([(r, d) for r, each in enumerate(system.relations) for d in each.domains])
    lengths: _Lengths = {("factor", None): fit.samples[0].loadings.shape[1]}
    for sample in fit.samples:
        _check_sample(sample, positive)
        _check_partitions(sample, system, uses)
        expect(sample.arrays.keys() <= FAMILIES.keys(), "it has arrays of an unknown name")
        for family in families(sample):
            sound = _sound(family, sample, system, lengths)
            expect(sound, f"{family.name} are out of range")
        for family in FAMILIES.values():
            same = (
                not family.uniform or family.of(sample).keys() == family.of(fit.samples[0]).keys()
            )
            complete = not family.complete or family.complete(system, sample)
            expect(same and complete, f"{family.name} are gone")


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
    if relation.kind.refers:
        expect(relation.closed and arity > 1, "a reference has no target")
    if relation.kind.has_scale:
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
    values, dtype = relation.values, relation.kind.dtype
    expect(values.dtype == dtype and values.ndim == 1, "observations have the wrong type")
    expect(relation.keys.shape == (relation.arity, len(values)), "cells lack keys or values")
    if dtype is np.float64:
        sound = np.isfinite(values).all() and not relation.kind.rejects(values).any()
        expect(sound, "an observed number is out of range")
    else:
        levels = 2 if dtype is np.uint8 else relation.levels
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
    finite = np.isfinite(hyperparameters).all()
    expect(finite and _positive(hyperparameters[positive]), "a hyperparameter is out of range")


def _check_partitions(sample: Sample, system: System, uses: Array) -> None:
    """`uses` has a row (relation, domain) for each argument of each relation."""
    places = list(zip(sample.subsystems[uses[:, 0]].tolist(), uses[:, 1].tolist(), strict=True))
    expect(set(places) <= sample.partitions.keys(), "a partition is gone")
    subsystems = range(sample.subsystems.max() + 1)
    for (subsystem, domain), partition in sample.partitions.items():
        expect(subsystem in subsystems and domain >= 0, "a partition belongs to no subsystem")
        expect(_numbered(partition.clusters, system.sizes[domain]), "a cluster is out of range")
        expect(0 < partition.concentration < np.inf, "a concentration is out of range")


def _sound(family: ArrayFamily, sample: Sample, system: System, lengths: _Lengths) -> bool:
    """Whether its keys, types and shapes are as declared, and its numbers finite."""
    arrays, arguments = family.of(sample), [relation.domains for relation in system.relations]
    if any(array.dtype != family.dtype for array in arrays.values()):
        return False
    if family.axes is None:  # its arrays may be very many
        if any(array.ndim != 1 for array in arrays.values()):
            return False
        index, values = family.packed(sample)
        if index.shape[1] != len(family.key) + 1 or index.min() < 0:
            return False
        limits = {Axis.RELATION: len(arguments), Axis.DOMAIN: len(system.sizes)}
        within = map(_within, index.T, (limits.get(axis, 2**62) for axis in family.key))
        return all(within) and bool(np.isfinite(values).all())
    for key, array in arrays.items():
        at = family.named(key)
        number, shape = at.get(Axis.RELATION), list[int]()
        if min(at.values(), default=0) < 0 or (number or 0) >= len(arguments):
            return False
        if Axis.SUBSYSTEM in at and (at[Axis.SUBSYSTEM], at[Axis.DOMAIN]) not in sample.partitions:
            return False
        for axis in family.axes:
            if axis is Axis.BLOCK:
                home, domains = sample.subsystems[at[Axis.RELATION]], arguments[at[Axis.RELATION]]
                shape += [sample.partitions[home, d].clusters.max() + 1 for d in domains]
            elif axis is Axis.ENTITY:
                shape.append(system.sizes[domain_at(at, arguments)])
            elif isinstance(axis, str):
                shape.append(lengths.setdefault((axis, number), array.shape[len(shape)]))
            else:
                shape.append(axis if isinstance(axis, int) else len(arguments))
        if array.shape != tuple(shape) or not np.isfinite(array).all():
            return False
    return True


def _within(numbers: Array, limit: int) -> bool:
    return not numbers.size or bool(numbers.min() >= 0 and numbers.max() < limit)


def _numbered(labels: Array, length: int) -> bool:
    """Whether there are so many labels, and they run from 0 without gaps."""
    return labels.shape == (length,) and _within(labels, length) and bool(np.bincount(labels).all())


def _positive(numbers: Array) -> bool:
    return bool(((numbers > 0) & np.isfinite(numbers)).all())
