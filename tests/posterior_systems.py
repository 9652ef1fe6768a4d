"""Small systems and samples that are built by hand, for the tests of the posterior."""

import numpy as np

from hirmdb.core.posterior import Batch
from hirmdb.core.scale import Scale
from hirmdb.core.system import Kind, Partition, Relation, Sample, System


def relation(kind, domains, keys, values, **options):
    keys, values = np.atleast_2d(keys).astype(np.int32), np.asarray(values)
    order = np.lexsort(keys[::-1])
    keys, values = np.ascontiguousarray(keys[:, order]), values[order]
    if kind in (Kind.BOOLEAN, Kind.REFERENCE):
        values = values.astype(np.uint8)
        options.setdefault("levels", 2)
    elif kind is Kind.CATEGORY:
        values = values.astype(np.int32)
        options.setdefault("levels", int(values.max()) + 1)
    else:
        values = values.astype(np.float64)
        if kind is not Kind.COUNT:
            options["scale"] = Scale.of(values, linear=kind is Kind.ROBUST)
    return Relation(kind, domains, keys, values, **options)


def column(kind, values, domain=0, **options):
    """A unary relation with NaN for its missing cells."""
    values = np.asarray(values, np.float64)
    (keys,) = np.nonzero(~np.isnan(values))
    if kind is Kind.REFERENCE:
        options |= {"closed": True, "listed": 0}
        domains = domain, options.pop("target")
        return relation(kind, domains, [keys, values[keys]], np.ones(len(keys)), **options)
    return relation(kind, (domain,), keys, values[keys], **options)


def sample(system, clusters, subsystems=None, *, rng=None, factors=0, hyperparameters=None):
    """With the same clusters in each subsystem, or random ones for a domain given as a number."""
    rng = rng or np.random.default_rng(0)
    count = len(system.relations)
    subsystems = np.array([0] * count if subsystems is None else subsystems, np.int32)
    partitions, parameters, loadings = {}, {}, np.zeros((count, factors))
    latent = {}
    for index, each in enumerate(system.relations):
        for domain in each.domains:
            size, labels = system.sizes[domain], clusters[domain]
            labels = rng.integers(labels, size=size) if np.isscalar(labels) else labels
            partition = Partition(
                np.unique(labels, return_inverse=True)[1].astype(np.int32),
                rng.uniform(0.5, 2),
            )
            if factors:
                own = rng.normal(size=(size, factors)).astype(np.float32)
                latent.setdefault((int(subsystems[index]), domain), own)
            partitions.setdefault((int(subsystems[index]), domain), partition)
        if each.kind is Kind.REAL and each.arity == 1:
            loadings[index] = rng.normal(size=factors) / 2
        if each.kind is Kind.ROBUST:
            shape = [partitions[subsystems[index], d].clusters.max() + 1 for d in each.domains]
            parameters[index] = np.stack([rng.normal(size=shape), rng.uniform(1, 2, shape)], -1)
    drawn = rng.uniform(0.5, 2, (count, 4))
    drawn = drawn if hyperparameters is None else np.array(hyperparameters, np.float64)
    seed = int(rng.integers(1 << 40))
    arrays = {"loadings": {(): loadings}, "factors": latent, "parameters": parameters}
    return Sample(0, 0.0, 1.0, subsystems, partitions, drawn, seed, arrays)


def batch(domains, keys, evidence=None):
    evidence = {r: np.array(values, np.float64) for r, values in (evidence or {}).items()}
    return Batch(domains, np.array(keys, np.int32).reshape(len(domains), -1), evidence)


def repeated(rows, count):
    return rows.take(np.zeros(count, np.intp))


BOOLEAN, CATEGORY, MANY, COUNT, REAL, WHOLE, ROBUST, REFERENCE, OTHER = range(9)


def mixed_table(size=24, seed=0):
    """A column of each kind with gaps, and five samples in three groups."""
    rng = np.random.default_rng(seed)

    def gappy(values):
        return np.where(rng.random(size) < 0.2, np.nan, values)

    system = System(
        (size, 5),
        (
            column(Kind.BOOLEAN, gappy(rng.random(size) < 0.3)),
            column(Kind.CATEGORY, gappy(rng.integers(4, size=size)), levels=4),
            column(Kind.CATEGORY, gappy(rng.integers(9, size=size)), levels=1100),
            column(Kind.COUNT, gappy(rng.poisson(3, size))),
            column(Kind.REAL, gappy(rng.normal(size=size))),
            column(Kind.REAL, gappy(rng.integers(12, size=size))),
            column(Kind.ROBUST, gappy(rng.normal(size=size))),
            column(Kind.REFERENCE, gappy(rng.integers(5, size=size)), target=1, levels=5),
            column(Kind.REAL, gappy(rng.exponential(size=size) - 0.5)),
        ),
    )
    split = [0, 1, 0, 1, 0, 1, 1, 0, 0]
    layouts = [None, None, split, split, [0, 0, 1, 1, 2, 2, 3, 3, 2]]
    sizes = [3, 20, 4, 5, 2]
    pairs = zip(sizes, layouts, strict=True)
    return system, [sample(system, [k, 2], layout, rng=rng, factors=3) for k, layout in pairs]
