"""Unary cells, against the oracle and against the rules of probability."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import posterior_oracle as oracle
import pytest
from posterior_systems import (
    BOOLEAN,
    CATEGORY,
    COUNT,
    MANY,
    OTHER,
    REAL,
    REFERENCE,
    ROBUST,
    WHOLE,
    batch,
    column,
    mixed_table,
    repeated,
    sample,
)

from hirmdb.core.posterior import NEW, Batch, Posterior
from hirmdb.core.posterior.cache import Cache
from hirmdb.core.system import Kind, System

SYSTEM, SAMPLES = mixed_table()
ALL = list(range(len(SYSTEM.relations)))
EVERYONE = batch((0,), np.arange(SYSTEM.sizes[0]))
ROW = {BOOLEAN: 1, CATEGORY: 2, MANY: 3, COUNT: 4, REAL: 0.3, WHOLE: 5, ROBUST: -1, REFERENCE: 2}


@pytest.fixture(scope="module")
def posterior():
    return Posterior(SYSTEM, SAMPLES)


def one(entity, row):
    return batch((0,), [entity], {relation: [value] for relation, value in row.items()})


def as_table(posterior):
    evidence = {relation: posterior.stored(relation, EVERYONE.keys) for relation in ALL}
    return Batch((0,), EVERYONE.keys, evidence)


@pytest.mark.parametrize("target", [BOOLEAN, CATEGORY, MANY, COUNT, ROBUST, REFERENCE])
@pytest.mark.parametrize(
    ("entity", "given"),
    [(NEW, {}), (NEW, ROW), (0, {}), (1, {}), (2, {CATEGORY: 0, REAL: 1.5}), (3, {COUNT: np.nan})],
)
def test_conditionals_match_the_oracle(posterior, target, entity, given):
    stored = oracle.stored_row(SYSTEM, entity)
    row = {r: value for r, value in (stored | given).items() if r != target and value == value}
    kept = {r: value for r, value in row.items() if stored.get(r) == value}
    expected = oracle.log_joint(SYSTEM, SAMPLES, entity, row | {target: 1}, kept)
    expected -= oracle.log_joint(SYSTEM, SAMPLES, entity, row, kept)
    found = posterior.log_density(target, one(entity, given), np.ones(1))
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("entity", [NEW, 4])
def test_joint_matches_the_oracle(posterior, entity):
    row = ROW | {OTHER: 0.2}
    scale = SYSTEM.relations[WHOLE].scale
    jacobian = np.log(np.diff(scale.forward(np.array([4.5, 5.5]))))
    for real in (REAL, OTHER):
        ends = SYSTEM.relations[real].scale.forward(row[real] + np.array([-1e-6, 1e-6]))
        jacobian += np.log(np.diff(ends) / 2e-6)
    expected = oracle.log_joint(SYSTEM, SAMPLES, entity, row, {}) + jacobian
    assert posterior.log_joint(one(entity, row)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("entity", [NEW, 5])
def test_joint_adds_up_to_one(posterior, entity):
    rows = np.array(list(itertools.product(range(2), range(4), range(5)))).T
    evidence = dict(zip([BOOLEAN, CATEGORY, REFERENCE], rows, strict=True))
    logs = posterior.log_joint(batch((0,), [entity] * 40, evidence))
    assert np.exp(logs).sum() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("entity", [NEW, 6])
def test_density_of_a_number_agrees_with_the_joint(posterior, entity):
    given = {r: value for r, value in ROW.items() if r != REAL} if entity == NEW else {}
    joint = posterior.log_joint(one(entity, given | {REAL: 0.3}))
    joint -= posterior.log_joint(one(entity, given))
    alone = posterior.log_density(REAL, one(entity, given), np.array([0.3]))
    assert alone == pytest.approx(joint, abs=1e-3)


@pytest.mark.parametrize("target", ALL)
def test_a_cell_is_no_evidence_for_itself(posterior, target):
    table = as_table(posterior)
    changed = Batch((0,), table.keys, {**table.evidence, target: np.ones(len(table))})
    expected = posterior.predict(target, EVERYONE)
    for rows in (table, changed, table.without([target])):
        np.testing.assert_array_equal(posterior.predict(target, rows), expected)


def test_filling_all_gaps_is_predicting_each(posterior):
    table = as_table(posterior)
    for relation, filled in posterior.fill(ALL, table).items():
        gaps = np.isnan(table.evidence[relation])
        alone = np.array(posterior.predict(relation, table))
        np.testing.assert_allclose(np.array(filled)[:, gaps], alone[:, gaps])
        np.testing.assert_array_equal(filled.value[~gaps], table.evidence[relation][~gaps])


@pytest.mark.parametrize("target", [CATEGORY, MANY, REFERENCE])
def test_levels_add_up_to_one_and_the_likeliest_is_predicted(posterior, target):
    levels = np.arange(SYSTEM.relations[target].levels)
    rows = one(7, {})
    each = posterior.probability(target, repeated(rows, len(levels)), levels * 1.0)
    assert each.sum() == pytest.approx(1)
    assert np.ravel(posterior.predict(target, rows)) == pytest.approx([each.argmax(), each.max()])
    assert posterior.probability_among(target, rows, levels < 2) == pytest.approx(each[:2].sum())
    assert posterior.cdf(target, rows, np.ones(1)) == pytest.approx(each[:2].sum())


def test_an_unseen_level_is_no_evidence_and_gets_the_floor(posterior):
    unseen, blank = one(NEW, {CATEGORY: -1}), one(NEW, {})
    assert posterior.predict(BOOLEAN, unseen) == posterior.predict(BOOLEAN, blank)
    assert posterior.probability(CATEGORY, blank, -np.ones(1)) == pytest.approx(1e-6)
    assert posterior.log_joint(unseen) == pytest.approx(np.log(1e-6))


def test_without_evidence_a_number_has_no_confidence(posterior):
    assert posterior.predict(REAL, one(NEW, {})).confidence == 0
    assert posterior.predict(REAL, one(0, dict.fromkeys(ALL, np.nan))).confidence == 0


def test_answers_do_not_depend_on_batching_threads_or_the_cache(posterior):
    table = as_table(posterior)
    table = Batch((0,), np.where(table.keys % 2, table.keys, NEW), table.evidence)
    expected = posterior.predict(REAL, table).value
    cramped = Posterior(SYSTEM, SAMPLES)
    cramped._ensemble.cache = Cache(budget=20_000)
    with ThreadPoolExecutor(4) as pool:
        rows = [table.take(np.array([row])) for row in range(len(table))]
        found = list(pool.map(lambda row: cramped.predict(REAL, row).value[0], rows))
    np.testing.assert_array_equal(found, expected)


def test_an_empty_batch_has_empty_answers(posterior):
    empty = batch((0,), [])
    assert len(posterior.predict(REAL, empty).value) == len(posterior.log_joint(empty)) == 0


def test_a_closed_unary_relation_counts_its_unlisted_entities():
    listed = column(Kind.BOOLEAN, [1, 1] + [np.nan] * 6, closed=True)
    system = System((8,), (listed,))
    state = sample(system, [1], hyperparameters=[[1, 1, 0, 0]])
    alpha = state.partitions[0, 0].concentration
    found = Posterior(system, [state]).probability(0, batch((0,), [NEW, 7]), np.ones(2))
    expected = [(n * 3 / (n + 2) + alpha / 2) / (n + alpha) for n in (8, 7)]
    assert found == pytest.approx(expected)
