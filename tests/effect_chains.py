"""A chain over one of the effect oracle's tables, and whether it visits what the oracle says."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import effect_oracle as oracle
import numpy as np
from sampler_checks import BATCHES, LIMIT
from sampler_oracle import canonical
from sampler_systems import PINNED, relation

from hirmdb._ext.category import Category
from hirmdb._ext.context import Context
from hirmdb._ext.count import Count
from hirmdb._ext.normal import Normal
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.effects.predictors import Predictors
from hirmdb.core.sampler import Settings
from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.screening import Choice
from hirmdb.core.sampler.state import State
from hirmdb.core.system import Kind, System

_RAREST = 200


def _prior(table, own):
    """The likelihood under the oracle's prior, and its first hyperparameters."""
    if own.kind is Kind.CATEGORY:
        prior = [(table.strength_shape, oracle.STRENGTH)]
        return partial(Category, prior, own.shares), [oracle.STRENGTH, 0, 0, 0]
    if own.kind is Kind.COUNT:
        prior = [(PINNED, mean) for mean in oracle.COUNT_PRIOR]
        return partial(Count, prior), [*oracle.COUNT_PRIOR, 0, 0]
    prior = [(PINNED, mean) for mean in (oracle.CENTRE_SPREAD, *oracle.NUMBER_PRIOR)]
    return partial(Normal, prior), [0, *oracle.NUMBER_PRIOR]


def chain_over(table, key=None, features=()):
    """All columns start in one subsystem. A `key` comes after them, and is in none."""
    columns = [relation(Kind(kind), (0,), values) for kind, values in table.columns]
    sizes = (table.rows, key.levels) if key else (table.rows,)
    system = System(sizes, (*columns, key) if key else tuple(columns))
    vars(system)["features"] = features  # in place of those that the cells would give
    predictors, shortlist = Predictors(system), defaultdict(list)
    for edge in table.edges:
        shortlist[edge.target].append(Choice(predictors[edge.predictor], 1.5, edge.log_odds, 0))
    layout = Layout(system, Settings(), shortlist=dict(shortlist))
    layout.factors, layout.loading_spread = int(table.factor), oracle.LOADING_SPREAD
    likelihoods, firsts = zip(*(_prior(table, own) for own in columns), strict=True)
    for number, likelihood in enumerate(likelihoods):
        layout.recipes[number] = replace(layout.recipes[number], likelihood=likelihood)
    state = State(layout, 0, 0)
    words = state.rng.integers(1, 2**64, 4, np.uint64).tolist()
    concentrations = [oracle.CONCENTRATION] * len(sizes)
    state.context = Context(words, sizes, layout.limits, concentrations, layout.factors)
    made = state.relations(list(range(len(columns))))
    made = [state.given(each, first) for each, first in zip(made, firsts, strict=True)]
    state.subsystems = [Subsystem(state.context, made, [])]
    state.update(state.subsystems)
    return state


def _read(table, gaps, state):
    """The chain's discrete state, and the value behind each mark."""
    homes, clusters, made = [0] * len(table.columns), [], {}
    marks, on = {}, set()
    for home, subsystem in enumerate(sorted(state.subsystems, key=lambda s: s.relations[0].number)):
        partition = subsystem.partitions[0]
        clusters.append(canonical(tuple(partition.clusters.tolist())))
        for each in subsystem.relations:
            homes[each.number], made[each.number] = home, each
            number = table.columns[each.number][0] == "REAL"
            first = "centre" if number else "own strength"
            marks[first, each.number] = each.likelihood.hyperparameters[0]
            if number and table.factor:
                marks["loaded", each.number] = each.loadings[0] * partition.factors[-1, 0]
            if (sway := each.sway) is None:
                continue
            for by, strength, own in zip(sway.predictors, sway.strengths, sway.tables, strict=True):
                if strength:
                    on.add(name := (each.number, by.number))
                    marks["variance" if number else "strength", *name] = strength
                    marks["shift" if number else "odds", *name] = own[0, 0]
    switches = tuple(edge[:2] in on for edge in table.edges)
    imputed = tuple(int(made[column].levels[row]) for column, row in gaps)
    return oracle.Discrete(tuple(homes), tuple(clusters), switches, imputed), marks


def assert_visits(table, state, move, steps, chances):
    """`chances` are the oracle's."""
    for _ in range(50):
        move()
    numbers, visited, marked, gaps = {}, [], defaultdict(lambda: np.zeros(steps, bool)), table.gaps
    for step in range(steps):
        move()
        discrete, marks = _read(table, gaps, state)
        visited.append(numbers.setdefault(discrete, len(numbers)))
        for name, value in marks.items():
            marked[name][step] = value > oracle.CUTS.get(name[0], 0)
    (of_facts, of_marks), visited = chances, np.array(visited)
    holds = defaultdict(lambda: np.zeros(len(numbers), bool))
    for discrete, number in numbers.items():
        assert ("state", discrete) in of_facts, "the chain reached an impossible state"
        for fact in (*oracle.facts(discrete), discrete.imputed, None):
            holds[fact][number] = True
    events = {fact: (holds[fact][visited], x) for fact, x in of_facts.items() if _common(x, steps)}
    for ((a, b), imputed), x in of_marks.items():
        if _common(x, steps):
            events[a, b, imputed] = marked[a] & marked[b] & holds[imputed][visited], x
    assert len(events) >= 20, "the posterior is too concentrated to test a move"
    errors = {event: _gap(event, *each) for event, each in events.items()}
    worst = max(errors, key=errors.get)
    seen, chance = (each.mean() for each in events[worst])
    gap = errors[worst]
    assert gap < LIMIT, f"{worst}: {seen:.4f}, not {chance:.4f} ({gap:.1f} errors)"


def _common(chances, steps):
    return min(chances.mean(), 1 - chances.mean()) * steps >= _RAREST


def _gap(event, seen, chances):
    """In standard errors, which are the chain's and the oracle's together."""
    shares, chance = seen.reshape(BATCHES, -1).mean(axis=1), chances.mean()
    variance = max(shares.var(ddof=1) / BATCHES, chance * (1 - chance) / len(seen))
    error = np.sqrt(variance + chances.var(ddof=1) / len(chances))
    assert error < 0.035, f"{event}: the chain mixes too slowly to be judged"
    return abs(shares.mean() - chance) / error
