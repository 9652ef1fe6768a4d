"""`fit` as its callers use it: options, resuming, halting, and systems at the edges."""

import threading
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sampler_checks import assert_same, assert_sound
from sampler_systems import (
    BOOLEAN,
    CATEGORY,
    COUNT,
    REAL,
    REFERENCE,
    ROBUST,
    links,
    mixed,
    random_relation,
    reference,
    relation,
    system,
)

import hirmdb
from hirmdb.core.renumbering import Renumbering
from hirmdb.core.sampler import Chain, Settings, fit
from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.search import Search
from hirmdb.core.scale import Scale
from hirmdb.core.system import Fit, Kind, Partition

SYSTEM = mixed()
BRIEF = Settings(chains=2, sweeps=12)


def sound_fit(system=SYSTEM, resume=(), **options):
    settings = replace(BRIEF, **options)
    result = fit(system, settings, resume=resume)
    assert_sound(system, result, Layout(system, settings).bundles)
    return result


def numbers(kind, values):
    scale = Scale.of(np.array(values, float), linear=kind is ROBUST)
    return relation(kind, (0,), list(values), scale=scale)


def test_a_seed_gives_one_fit_on_any_number_of_threads():
    first, second = (sound_fit(chains=3, sweeps=30, seed=7, threads=n) for n in (1, 2))
    assert_same(first, second)


def test_seeds_and_chains_differ():
    traces = [trace for seed in (0, 1, 2**63 - 1) for trace in sound_fit(seed=seed).traces]
    assert len({trace.log_score[-1] for trace in traces}) == 6


@pytest.mark.parametrize(("relations", "guides"), [(slice(7), 1), (slice(None), 3)])
def test_chains_share_no_guide_that_is_a_matter_of_chance(monkeypatch, relations, guides):
    """They would agree with each other, on an answer that another seed reverses."""
    seen, run = set(), Search.run

    def watched(search, start):
        seen.add(search.affinity.strength.tobytes())
        run(search, start)

    monkeypatch.setattr(Search, "run", watched)
    sound_fit(replace(SYSTEM, relations=SYSTEM.relations[relations]), chains=3)
    assert len(seen) == guides


@pytest.mark.parametrize(
    ("chains", "sweeps", "samples"),
    [(1, 1, 1), (2, 1, 2), (3, 5, 15), (3, 10, 7), (4, 6, 2), (None, 4, 3), (2, 2, None)],
)
def test_so_many_samples_are_shared_evenly_among_the_chains(chains, sweeps, samples):
    result = sound_fit(chains=chains, sweeps=sweeps, samples=samples)
    owners = [sample.chain for sample in result.samples]
    assert owners == sorted(owners)
    assert len(owners) == (samples or len(owners))
    assert len(result.traces) == (chains or len(result.traces))
    assert np.ptp(np.bincount(owners, minlength=len(result.traces))) <= 1
    for sample in result.samples:
        trace = result.traces[sample.chain]
        assert len(trace.log_score) <= sweeps
        assert sample.log_score in trace.log_score[trace.burn_in :]
    assert len({sample.log_score for sample in result.samples}) == len(owners)


def test_more_samples_than_sweeps_is_an_error():
    with pytest.raises(hirmdb.Error, match="fewer samples"):
        sound_fit(chains=2, sweeps=3, samples=7)


@pytest.mark.parametrize("seconds", [1e-6, 0.3])
def test_seconds_end_a_fit_that_would_go_on_for_days(seconds):
    result = sound_fit(chains=3, sweeps=10**9, seconds=seconds, threads=2)
    assert {sample.chain for sample in result.samples} <= {trace.chain for trace in result.traces}


def test_an_irm_has_one_subsystem():
    assert not any(sample.subsystems.any() for sample in sound_fit(structure="irm").samples)


def test_plain_numbers_have_no_factors():
    for sample in sound_fit(numbers="plain").samples:
        assert sample.loadings.shape == (len(SYSTEM.relations), 0)
        assert "factors" not in sample.arrays


@pytest.mark.parametrize("start", ["data", "together", "apart"])
def test_every_start_finds_two_planted_subsystems(start):
    rng = np.random.default_rng(0)
    truths = rng.integers(2, size=(2, 200)).repeat(3, axis=0)
    noisy = truths ^ (rng.random(truths.shape) < 0.05)
    planted = system([200], *(relation(BOOLEAN, (0,), column.tolist()) for column in noisy))
    samples = sound_fit(planted, sweeps=100, samples=10, start=start).samples
    found = Counter(tuple(sample.subsystems) for sample in samples)
    assert found[0, 0, 0, 1, 1, 1] >= 9


def assert_constrained(samples):
    for sample in samples:
        homes = sample.subsystems
        assert homes[0] == homes[3] == homes[9]
        assert len({homes[1], homes[3], homes[4], homes[5]}) == 4


CONSTRAINTS = {"dependent": ((0, 3), (3, 9), (), (2,)), "independent": ((1, 9, 4, 5), (), (6,))}


@pytest.mark.parametrize("start", ["data", "together", "apart"])
def test_constraints_hold_in_every_sample(start):
    assert_constrained(sound_fit(sweeps=60, start=start, **CONSTRAINTS).samples)


def test_constraints_hold_after_resuming_from_a_sample_that_breaks_them():
    resume = sound_fit(structure="irm").samples[-1:]
    assert_constrained(sound_fit(resume=resume, **CONSTRAINTS).samples)


@pytest.mark.parametrize("together", [{"structure": "irm"}, {"dependent": ((0, 2), (2, 1))}])
def test_constraints_that_clash_are_an_error(together):
    with pytest.raises(hirmdb.Error, match="Drop one of the options"):
        sound_fit(independent=((0, 1),), **together)


def test_progress_rises_to_one_on_the_calling_thread():
    calls = []
    fit(SYSTEM, BRIEF, progress=lambda share: calls.append((share, threading.get_ident())))
    shares, threads = zip(*calls, strict=True)
    assert list(shares) == sorted(shares)
    assert shares[-1] == 1
    assert set(threads) == {threading.get_ident()}


def test_an_interrupt_halts_every_chain():
    before, chains = set(threading.enumerate()), []

    def interrupt(share):
        if share > 0:
            chains.extend(set(threading.enumerate()) - before)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(SYSTEM, Settings(chains=4, sweeps=10**9, threads=2), progress=interrupt)
    assert chains
    for thread in chains:
        thread.join(60)
        assert not thread.is_alive()


def grown(sample, entities, relations):
    """As after new data: with gaps in its clusters, and new relations and entities at the end."""
    partitions = {
        at: replace(p, clusters=2 * p.clusters + 1) for at, p in sample.partitions.items()
    }
    arguments = [[d for s, d in partitions if s == home] for home in sample.subsystems]
    numbers = [
        np.pad(np.arange(old), (0, more), constant_values=-1)
        for old, more in [(len(arguments), relations), (len(partitions[0, 0].clusters), entities)]
    ]
    renumbering = Renumbering(
        arguments + [()] * relations, numbers[0], {0: 0, 1: 1}, {0: numbers[1]}
    )
    return renumbering(replace(sample, partitions=partitions))


@pytest.mark.parametrize("structure", ["hirm", "irm"])
@pytest.mark.parametrize("chains", [None, 1, 3])
def test_resuming_with_new_entities_relations_and_a_new_domain(chains, structure):
    stored = sound_fit(samples=2, structure=structure).samples
    rng, sizes = np.random.default_rng(1), (40, 5, 4)
    shapes = [(REAL, (0,))] * 4 + [(ROBUST, (2,)), (COUNT, (2, 0))]
    new = [random_relation(rng, *shape, sizes, scaled=True) for shape in shapes]
    larger = system(sizes, *mixed(40).relations, *new)
    resume = [grown(sample, 10, len(new)) for sample in stored]
    result = sound_fit(larger, resume, chains=chains, sweeps=4, structure=structure)
    assert len({trace.log_score[-1] for trace in result.traces}) == (chains or 2)
    assert_sound(larger, Fit((Chain(larger, BRIEF, start=resume[0]).sample(),), ()))


def test_resuming_places_new_entities_where_a_column_of_levels_is_alone():
    def columns(rows):
        return system([rows], *[relation(CATEGORY, (0,), [0, 1, 2] * (rows // 3))] * 2)

    apart = {"independent": ((0, 1),), "chains": 1, "samples": 1}
    [stored] = sound_fit(columns(300), **apart).samples
    [sample] = sound_fit(columns(303), [grown(stored, 3, 0)], sweeps=3, **apart).samples
    assert all(each.clusters.min() == 0 for each in sample.partitions.values())


def test_resuming_goes_on_from_the_stored_clusters():
    truth = np.arange(60, dtype=np.int32) // 3
    planted = system([60], *[relation(CATEGORY, (0,), truth.tolist())] * 40)
    stored = replace(
        sound_fit(planted, structure="irm", sweeps=1).samples[0],
        partitions={(0, 0): Partition(truth, 1.0)},
        hyperparameters=np.tile([1e-3, 0, 0, 0], (40, 1)),
    )
    [sample] = sound_fit(planted, [stored], structure="irm", chains=1, sweeps=1).samples
    assert sample.partitions[0, 0].clusters.tolist() == truth.tolist()


def test_a_chain_stepped_by_hand_keeps_to_the_constraints():
    chain = Chain(SYSTEM, Settings(**CONSTRAINTS))
    for _ in range(20):
        assert_constrained([chain.sample()])
        chain.sweep()
    bundles = Layout(SYSTEM, Settings(**CONSTRAINTS)).bundles
    assert_sound(SYSTEM, Fit((chain.sample(),), ()), bundles)


def edges():
    rng = np.random.default_rng(0)
    eight = {tuple(rng.integers(3, size=8).tolist()): int(rng.integers(2)) for _ in range(50)}
    one = [relation(kind, (0,), [0]) for kind in (BOOLEAN, CATEGORY, COUNT)]
    one += [numbers(kind, [2.5]) for kind in (REAL, REAL, ROBUST)]
    constant = [relation(kind, (0,), [1] * 20) for kind in (BOOLEAN, COUNT)]
    constant += [numbers(kind, [7] * 20) for kind in (REAL, REAL, ROBUST)]
    line = rng.normal(size=50)
    return {
        "one entity": system([1], *one, links((0, 0), [(0, 0)]), reference((0, 0), [0], 1)),
        "one entity and no cell": system([1], links((0, 0), [], diagonal=False), one[0]),
        "one relation": system([3], relation(BOOLEAN, (0,), [1, 0, 1])),
        "constant columns": system([20], *constant),
        "equal columns": system([50], *(numbers(REAL, line) for _ in range(4))),
        "an unused domain": system(
            [4, 3, 2], relation(COUNT, (1,), [1, 0, 9]), links((1,), [(0,)])
        ),
        "an empty domain": system([3, 0], relation(COUNT, (0,), [1, 0, 9])),
        "one level": system([4], *[relation(CATEGORY, (0,), [0, 0, None, 0])] * 2),
        "no links": system([9, 4], links((0, 1), []), links((0, 0), [], symmetric=True)),
        "all links": system([2], *[links((0, 0), [(0, 0), (0, 1), (1, 0), (1, 1)])] * 2),
        "huge counts": system([4], *[relation(COUNT, (0,), [0, 1, 10**6, 10**7])] * 2),
        "a wild number": system([51], *(numbers(k, [*line, 1e300]) for k in (REAL, REAL, ROBUST))),
        "arity 8": system([3] * 8, relation(BOOLEAN, tuple(range(8)), eight)),
        "arity 8 in one domain": system(
            [3], links((0,) * 8, eight), relation(COUNT, (0,) * 8, eight)
        ),
        "50,000 levels": system(
            [40],
            relation(CATEGORY, (0,), rng.integers(50_000, size=40).tolist(), levels=50_000),
            relation(BOOLEAN, (0,), [0, 1] * 20),
        ),
    }


@pytest.mark.parametrize("name", edges())
def test_a_system_at_the_edge_is_fitted(name):
    assert len(sound_fit(edges()[name], samples=2).samples) == 2


@st.composite
def systems(draw):
    sizes = draw(st.lists(st.integers(1, 7), min_size=1, max_size=3))
    rng, relations = np.random.default_rng(draw(st.integers(0, 99))), []
    for kind in draw(st.lists(st.sampled_from(list(Kind)), min_size=1, max_size=5)):
        arity = 2 if kind is REFERENCE else draw(st.sampled_from([1, 1, 2, 2, 3]))
        domains = tuple(draw(st.integers(0, len(sizes) - 1)) for _ in range(arity))
        options = {"closed": kind is BOOLEAN and draw(st.booleans())}
        if domains == domains[:1] * 2 and sizes[domains[0]] > 1:
            options["symmetric"] = draw(st.booleans())
            options["diagonal"] = not options["closed"] or draw(st.booleans())
        if options["closed"] and not options.get("symmetric"):
            options["listed"] = draw(st.sampled_from([None, *range(arity)]))
        share = draw(st.sampled_from([0.1, 0.6, 1.0]))
        relations.append(random_relation(rng, kind, domains, sizes, share, scaled=True, **options))
    return system(sizes, *relations)


@given(systems(), st.sampled_from(["data", "together", "apart"]), st.integers(1, 30))
def test_any_small_system_is_fitted_and_resumed(system, start, sweeps):
    first = sound_fit(system, chains=1, sweeps=sweeps, samples=1, start=start)
    assert sound_fit(system, first.samples, chains=None, sweeps=3, samples=1).samples
