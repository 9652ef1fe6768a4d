"""Small systems, and chains over them under priors that the tests choose."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from hirmdb._ext.boolean import Boolean
from hirmdb._ext.category import Category
from hirmdb._ext.context import Context
from hirmdb._ext.count import Count
from hirmdb._ext.normal import Normal
from hirmdb._ext.partition import Partition
from hirmdb._ext.robust import StudentPrior
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.likelihoods.ordinal.ladder import scale_of
from hirmdb.core.sampler import Settings
from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.state import State
from hirmdb.core.scale import Scale
from hirmdb.core.system import Kind, Relation, System

BOOLEAN, CATEGORY, COUNT, REAL, ROBUST, REFERENCE = map(
    Kind, ("BOOLEAN", "CATEGORY", "COUNT", "REAL", "ROBUST", "REFERENCE")
)

# No two are equal and none is 1, so that a kernel which confuses or forgets one is caught.
HYPERPARAMETERS = {
    BOOLEAN: (0.4, 0.7),
    CATEGORY: (1.3,),
    COUNT: (1.6, 0.6),
    REFERENCE: (0.5, 0.8),
    REAL: (0.3, 0.4, 2.5, 0.8),
    ROBUST: (0.3, 0.4, 2.5, 0.8),
}
CONCENTRATIONS = (1.4, 0.6, 2.0)  # by domain: the value where fixed, else its prior's mean
PINNED = 1e12  # a prior of this shape holds a hyperparameter at its mean

_LINE = np.array([-1.0, 1.0])
_UNSCALED = Scale(0.0, 1.0, 0.0, _LINE, _LINE, -1.0, 1.0, False)  # scores are the values
_LIKELIHOODS = {
    BOOLEAN: Boolean,
    COUNT: Count,
    REFERENCE: Count,
    REAL: Normal,
    ROBUST: StudentPrior,
}


def relation(kind, domains, cells, **options):
    """From a dict of cells; or, if unary, from a list in which None is a missing cell."""
    if isinstance(cells, list):
        cells = {(entity,): value for entity, value in enumerate(cells) if value is not None}
    keys = np.array(sorted(cells), np.int32).reshape(len(cells), len(domains)).T.copy()
    dtype = {BOOLEAN: np.uint8, REFERENCE: np.uint8, CATEGORY: np.int32}.get(kind, np.float64)
    values = np.array([cells[cell] for cell in sorted(cells)], dtype)
    if kind in (BOOLEAN, CATEGORY):
        options.setdefault("levels", 2 if kind is BOOLEAN else int(values.max()) + 1)
    if kind in (REAL, ROBUST):
        options.setdefault("scale", _UNSCALED)
    return Relation(kind, domains, keys, values, **options)


def links(domains, cells, **options):
    return relation(BOOLEAN, domains, dict.fromkeys(cells, 1), closed=True, **options)


def reference(domains, targets, levels):
    cells = {(owner, target): 1 for owner, target in enumerate(targets) if target is not None}
    return relation(REFERENCE, domains, cells, closed=True, listed=0, levels=levels)


def random_relation(rng, kind, domains, sizes, share=0.8, *, scaled=False, **options):
    """So large a `share` of the cells is observed or, if the relation is closed, true."""
    if kind is REFERENCE:
        owners, targets = (sizes[domain] for domain in domains)
        chosen = [int(rng.integers(targets)) for _ in range(owners)]
        kept = [each if at == 0 or rng.random() < share else None for at, each in enumerate(chosen)]
        return reference(domains, kept, targets)
    cells = [
        cell
        for cell in product(*(range(sizes[domain]) for domain in domains))
        if not (options.get("symmetric") and cell[0] > cell[1])
        and (options.get("diagonal", True) or cell[0] != cell[1])
    ]
    cells = [cell for cell in cells if rng.random() < share] or cells[:1]
    if options.pop("closed", False):
        return links(domains, cells, **options)
    draws = {BOOLEAN: rng.integers(2, size=len(cells)), CATEGORY: rng.integers(3, size=len(cells))}
    draws[COUNT] = rng.geometric(options.pop("ending", 0.35), len(cells)) - 1
    values = draws.get(kind, rng.normal(size=len(cells)))
    if kind.is_ranked:
        values = values.round()
        options["scale"] = scale_of(values)
    elif scaled and kind in (REAL, ROBUST):
        options["scale"] = Scale.of(values, linear=kind is ROBUST)
    return relation(kind, domains, dict(zip(cells, values, strict=True)), **options)


def system(sizes, *relations):
    return System(tuple(sizes), relations)


def hyperparameters(system, centre=None):
    own = [HYPERPARAMETERS[each.kind] for each in system.relations]
    return [(centre, *h[1:]) if len(h) == 4 and centre is not None else h for h in own]


def empty_state(system, *, shape=PINNED, centre_spread=1e-12, factors=0, seed=0, **options):
    """A chain whose priors have this gamma `shape`, and the constants above as their means."""
    layout = Layout(system, Settings(**options), shortlist={})
    layout.factors = factors
    for number, means in enumerate(hyperparameters(system, centre_spread)):
        each, prior = system.relations[number], [(shape, mean) for mean in means]
        if each.kind is CATEGORY:
            likelihood = partial(Category, prior, each.shares)
        else:
            likelihood = partial(_LIKELIHOODS[each.kind], prior)
        layout.recipes[number] = replace(layout.recipes[number], likelihood=likelihood)
    state = State(layout, seed, 0)
    words = state.rng.integers(1, 2**64, 4, np.uint64).tolist()
    state.context = Context(words, system.sizes, layout.limits, CONCENTRATIONS, factors)
    return state


def seat(state, groups):
    """Put each group of relations in a subsystem whose partitions come from the prior."""
    state.subsystems = [
        Subsystem(state.context, state.relations(list(group)), []) for group in groups
    ]
    return state


def one_subsystem(state, hypers, clusters, concentrations=CONCENTRATIONS, loadings=None):
    """All relations together, with these hyperparameters and, by domain, these clusters."""
    relations = [
        state.given(
            state.relations([number])[0],
            np.pad(hyper, (0, 4 - len(hyper))).tolist(),
            None if loadings is None else loadings[number],
        )
        for number, hyper in enumerate(hypers)
    ]
    partitions = [
        Partition(state.context, domain, np.array(labels), concentrations[domain])
        for domain, labels in enumerate(clusters)
    ]
    state.subsystems = [Subsystem(state.context, relations, partitions)]
    return state.subsystems[0]


def mixed(entities=30, seed=0):
    """Every kind of relation, over two domains."""
    rng, sizes = np.random.default_rng(seed), (entities, 5)
    unary = [(kind, (0,)) for kind in (BOOLEAN, BOOLEAN, CATEGORY, COUNT, REAL, REAL, ROBUST)]
    shapes = [*unary, (BOOLEAN, (0, 1)), (REFERENCE, (0, 1))]
    relations = [random_relation(rng, *shape, sizes, scaled=True) for shape in shapes]
    return system(sizes, *relations, random_relation(rng, BOOLEAN, (0, 0), sizes, 0.1, closed=True))
