"""Answers from samples that have effects obey the rules of probability."""

from dataclasses import replace
from itertools import product

import numpy as np
import pyarrow as pa
import pytest
from posterior_systems import batch, column
from scipy import special
from support import QUICK

import hirmdb
from hirmdb.core import sampler
from hirmdb.core.effects import EFFECTS, IMPUTED
from hirmdb.core.posterior import NEW, Batch, Posterior, effects
from hirmdb.core.sampler import Settings, fit
from hirmdb.core.system import Kind, Partition, System

ROWS = 400
REGION, KIND, COLOUR, FLAG, PRICE, WEIGHT, VISITS, SHOP = range(8)
LEVELS = {REGION: 5, KIND: 4, COLOUR: 3, FLAG: 2, SHOP: 12}
ROW = {REGION: 2, KIND: 1, COLOUR: 0, FLAG: 1, PRICE: 0.4, WEIGHT: -0.3, VISITS: 3, SHOP: 7}


@pytest.fixture(scope="module")
def system():
    """Levels that sway each other, two correlated numbers and a count; and a key. All have gaps."""
    rng = np.random.default_rng(0)

    def drawn(logs):
        return np.argmax(logs + rng.gumbel(size=logs.shape), axis=1)

    def effect(codes, *shape):
        return rng.normal(size=(codes.max() + 1, *shape))[codes]

    def gappy(kind, values, **options):
        return column(kind, np.where(rng.random(ROWS) < 0.1, np.nan, values), **options)

    region, shop, shared = (
        rng.integers(5, size=ROWS),
        rng.integers(12, size=ROWS),
        rng.normal(size=ROWS),
    )
    kind = drawn(1.5 * effect(region, 4))
    colour = drawn(1.5 * effect(kind, 3) + 1.5 * effect(region, 3))
    flag = drawn(2 * effect(colour, 2) + 1.5 * effect(shop, 2))
    price = effect(region) + effect(colour) + effect(shop) + shared + rng.normal(0, 0.4, ROWS)
    weight = effect(kind) + effect(flag) + shared + rng.normal(0, 0.4, ROWS)
    visits = rng.poisson(np.exp(1 + effect(kind) / 2 + effect(region) / 2))
    relations = (
        *(gappy(Kind.CATEGORY, each) for each in (region, kind, colour)),
        gappy(Kind.BOOLEAN, flag),
        *(gappy(Kind.REAL, each) for each in (price, weight)),
        gappy(Kind.COUNT, visits),
        gappy(Kind.REFERENCE, shop, target=1, levels=12),
    )
    return System((ROWS, 12), relations)


@pytest.fixture(scope="module")
def samples(system):
    made = fit(system, Settings(chains=2, sweeps=30, samples=4, dependent=(tuple(ROW),))).samples
    return [with_the_key_alone(sample) for sample in made]


def with_the_key_alone(sample):
    """A missing key is weighed by its targets' shares, which is exact if no cluster tells of it."""
    homes, alone = sample.subsystems.copy(), int(sample.subsystems.max()) + 1
    homes[SHOP] = alone
    whole = {(alone, d): Partition(np.zeros(n, np.int32), 1e-6) for d, n in enumerate((ROWS, 12))}
    return replace(sample, subsystems=homes, partitions=sample.partitions | whole)


@pytest.fixture
def roomy(system, samples, monkeypatch):
    """With so much room in the beam that no guess is dropped."""
    for name in ("_FEWEST_GUESSES", "_MOST_GUESSES"):
        monkeypatch.setattr(effects, name, 10**6)
    return Posterior(system, samples)


def rows(key, known, varied=()):
    """A row for each combination of the varied relations' levels, with no other cell known."""
    grid = np.array(list(product(*(range(LEVELS[each]) for each in varied))))
    evidence = {r: np.full(len(grid), known.get(r, np.nan)) for r in ROW}
    return batch((0,), [key] * len(grid), evidence | dict(zip(varied, grid.T, strict=True)))


def but(*relations):
    return {relation: value for relation, value in ROW.items() if relation not in relations}


def test_the_planted_effects_are_found(system):
    """In most samples. In the others, clusters can stand in for a key."""
    samples = fit(system, Settings(chains=8, sweeps=60, dependent=(tuple(ROW),))).samples
    found = {(e.relation, e.driver) for e in Posterior(system, samples).effects() if e.share > 0.5}
    assert found >= {(KIND, REGION), (COLOUR, KIND), (FLAG, SHOP), (VISITS, KIND)}
    assert found >= {(PRICE, REGION), (PRICE, SHOP), (WEIGHT, KIND)}


@pytest.mark.parametrize("key", [NEW, 3])
@pytest.mark.parametrize("hidden", [(), (REGION, COLOUR, SHOP)])
def test_probabilities_add_up_to_one(system, samples, key, hidden):
    posterior, row = Posterior(system, samples), rows(key, but(*hidden))
    for relation, count in (LEVELS | {VISITS: 120}).items():
        each = row.take(np.zeros(count, np.intp))
        total = posterior.probability(relation, each, np.arange(count, dtype=float)).sum()
        assert total == pytest.approx(1, abs=1e-4)
    grid = np.linspace(-5, 5, 201)
    each = row.take(np.zeros(len(grid), np.intp))
    mass = np.trapezoid(np.exp(posterior.log_density(PRICE, each, grid)), grid)
    assert mass == pytest.approx(np.ptp(posterior.cdf(PRICE, each, grid)), abs=0.01)


@pytest.mark.parametrize("hidden", [(), (KIND,), (REGION, COLOUR, SHOP)])
@pytest.mark.parametrize("relation", ROW)
def test_the_chain_rule(roomy, relation, hidden):
    if relation == SHOP:  # whose samples are weighed by its own subsystem alone
        roomy = Posterior(roomy.system, roomy.samples[:1])
    whole, rest = (
        rows(NEW, but(*hidden, relation) | own) for own in ({relation: ROW[relation]}, {})
    )
    alone = roomy.log_density(relation, rest, np.array([ROW[relation]], float))
    assert alone == pytest.approx(roomy.log_joint(whole) - roomy.log_joint(rest), abs=0.01)


@pytest.mark.parametrize("hidden", [(KIND,), (REGION, KIND, COLOUR, FLAG), (SHOP, COLOUR, REGION)])
def test_with_room_the_beam_is_the_sum_over_the_missing_levels(roomy, hidden):
    logs = roomy.log_joint(rows(NEW, but(*hidden), hidden))
    row = rows(NEW, but(*hidden))
    assert roomy.log_joint(row) == pytest.approx(special.logsumexp(logs), abs=1e-3)
    joint = special.softmax(logs).reshape([LEVELS[each] for each in hidden])
    for axis, relation in enumerate(hidden):
        count = LEVELS[relation]
        expected = np.moveaxis(joint, axis, 0).reshape(count, -1).sum(axis=1)
        found = roomy.probability(
            relation, row.take(np.zeros(count, np.intp)), np.arange(count) * 1.0
        )
        np.testing.assert_allclose(found, expected, atol=2e-3)


def test_the_usual_room_comes_close_to_the_sum(system, samples, request):
    asked = Batch((0,), np.arange(30, dtype=np.int32)[None]).without([KIND, COLOUR, FLAG, SHOP])
    zeros = np.zeros(len(asked))
    usual = Posterior(system, samples).probability(REGION, asked, zeros)
    exact = request.getfixturevalue("roomy").probability(REGION, asked, zeros)
    assert exact.std() > 0.05
    assert np.abs(usual - exact).mean() < 0.02


def test_draws_follow_the_joint_probabilities(roomy):
    hidden, count = (REGION, KIND, COLOUR), 2000
    expected = special.softmax(roomy.log_joint(rows(NEW, but(*hidden), hidden)))
    asked = rows(NEW, but(*hidden)).take(np.zeros(count, np.intp))
    drawn = roomy.draw(hidden, asked, np.arange(count, dtype=np.uint64))
    cells = np.ravel_multi_index([drawn[r].astype(int) for r in hidden], (5, 4, 3))
    gaps = np.bincount(cells, minlength=60) - count * expected
    assert np.abs(gaps / np.sqrt(count * expected + 1)).max() < 4.5


def test_plain_numbers_have_no_effects(system):
    made = fit(system, Settings(chains=1, sweeps=4, numbers="plain")).samples
    assert not any(EFFECTS.of(sample) for sample in made)


def test_no_effect_joins_what_is_independent(system):
    apart = (KIND, REGION), (PRICE, SHOP), (WEIGHT, KIND)
    posterior = Posterior(
        system, fit(system, Settings(chains=1, sweeps=10, independent=apart)).samples
    )
    found = {frozenset(each[:2]) for each in posterior.effects()}
    assert found
    assert found.isdisjoint(map(frozenset, apart))
    for target, driver in apart:
        asked = rows(NEW, {}, [driver])
        logs = posterior.log_density(target, asked, np.full(len(asked), float(ROW[target])))
        assert np.ptp(logs) < 0.3


def test_a_model_that_is_read_from_its_file_answers_as_it_was_fitted(system, tmp_path, monkeypatch):
    fitted, own, everyone = [], Posterior(system, ()), np.arange(ROWS, dtype=np.int32)[None]

    def recorded(system, settings, **rest):
        made = fit(system, settings, **rest)
        fitted.append(Posterior(system, made.samples))
        return made

    monkeypatch.setattr(sampler, "fit", recorded)
    cells = {f"c{r}": pa.array(own.stored(r, everyone), from_pandas=True) for r in ROW}
    types = ", ".join(f"c{r} CATEGORY" for r in LEVELS)
    with hirmdb.connect(tmp_path / "shops.db") as db:
        db.register("t", pa.table(cells))
        db.execute(f"CREATE MODEL m FROM t TYPES ({types}, c{VISITS} COUNT) {QUICK}")
    with hirmdb.connect(tmp_path / "shops.db") as db:
        stored = db.model("m")._stored()
    (before,), after = fitted, Posterior(stored.system, stored.fit.samples)
    assert all(EFFECTS.of(sample) and IMPUTED.of(sample) for sample in after.samples)
    assert after.effects() == before.effects()
    asked = Batch((0,), everyone[:, :40])
    for relation in ROW:
        answers = [each.predict(relation, asked).confidence for each in (before, after)]
        np.testing.assert_allclose(*answers, atol=0.01)  # factors are stored in half precision


def test_a_missing_key_is_predicted_where_the_parents_fill_a_vector_exactly():
    """Its stored unit, "none", is then the first one past the tables."""
    rng = np.random.default_rng(0)
    shop = rng.integers(8, size=ROWS)
    keys = column(Kind.REFERENCE, np.where(np.arange(ROWS) < 40, np.nan, shop), target=1, levels=8)
    swayed = (column(Kind.CATEGORY, 1.0 * each) for each in (shop % 4, shop // 4))
    system = System((ROWS, 8), (keys, *swayed))
    posterior = Posterior(system, fit(system, Settings(chains=2, sweeps=30)).samples)
    guess = posterior.predict(0, Batch((0,), np.arange(40, dtype=np.int32)[None]))
    assert (guess.value == shop[:40]).all()
    assert guess.confidence.mean() > 0.7  # a blind guess has 1 in 8
