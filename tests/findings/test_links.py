"""What links learn from the other cells of their pair, and from their entities' popularity."""

import numpy as np
import pyarrow as pa
import pytest
from support import scalar

SIZE = 40
EFFORT = "chains = 2, sweeps = 20"
A, B = (each[np.not_equal(*np.indices((SIZE, SIZE)))] for each in np.indices((SIZE, SIZE)))


def fit_with_gaps(db, options="", **truths):
    """A tenth of the cells is hidden from the model, and kept in `truth`."""
    rng = np.random.default_rng(0)
    seen = {name: pa.array(truth, mask=rng.random(len(A)) < 0.1) for name, truth in truths.items()}
    db.register("t", pa.table({"a": A, "b": B, **seen}))
    db.register("truth", pa.table({"a": A, "b": B, **truths}))
    db.execute(f"CREATE MODEL m FROM t KEY (a AS e, b AS e) WITH ({EFFORT}{options})")


def right(db, name):
    hidden = f"t JOIN truth u USING (a, b) WHERE t.{name} IS NULL"
    return scalar(db, f"SELECT avg((PREDICT(t.{name}) = u.{name})::INT) FROM {hidden}")


@pytest.fixture
def coins():
    return np.random.default_rng(1).random((SIZE, SIZE)) < 0.5


def test_of_rivals_exactly_one_holds(db):
    chosen = np.random.default_rng(1).integers(4, size=len(A))
    fit_with_gaps(db, **{f"r{n}": chosen == n for n in range(4)})
    assert min(right(db, f"r{n}") for n in range(4)) > 0.88
    assert scalar(db, "SELECT MUTUAL_INFORMATION(r0, r3)") == pytest.approx(0.085, abs=0.02)


def test_the_reversed_pair_is_evidence(db, coins):
    wins = np.where(np.less(A, B), coins[A, B], ~coins[B, A])
    other = np.random.default_rng(2).random((SIZE, SIZE)) < 0.3
    fit_with_gaps(db, beats=wins, parent=other[A, B], child=other[B, A])
    assert min(right(db, name) for name in ("beats", "parent", "child")) > 0.9
    assert scalar(db, "SELECT DEPENDENCE(parent, child)") == 1


@pytest.mark.parametrize("option", ["numbers = 'plain'", "independent = [['one', 'copy']]"])
def test_cues_are_left_out_on_request(db, coins, option):
    fit_with_gaps(db, f", {option}", one=coins[A, B], copy=coins[A, B])
    assert right(db, "copy") < 0.65


def test_a_link_that_is_seldom_left_unreturned_is_expected_back(db):
    rng = np.random.default_rng(0)
    forth = rng.integers(2000, size=(2, 4000))
    a, b = np.unique(np.hstack([forth, forth[::-1, 400:]]), axis=1)
    db.register("follows", pa.table({"a": a, "b": b}))
    db.register("unreturned", pa.table({"a": forth[0, :400], "b": forth[1, :400]}))
    db.execute(f"CREATE MODEL m FROM follows KEY (a AS e, b AS e) WITH ({EFFORT})")
    back, away = db.execute(
        "SELECT avg(PROBABILITY(follows(b, a))), avg(PROBABILITY(follows(a, b))) FROM unreturned"
    ).fetchone()
    assert back == pytest.approx(7200 / 7600, abs=0.03)
    assert away < 0.01


def test_a_rare_link_is_a_cue_even_if_it_seldom_leads_to_the_other(db):
    rng = np.random.default_rng(0)
    a, b = rng.permutation(np.unique(rng.integers(500, size=(2, 5000)), axis=1), axis=1)
    db.register("viewed", pa.table({"a": a, "b": b}))
    db.register("bought", pa.table({"a": a[:500], "b": b[:500]}))
    db.execute(f"CREATE MODEL m FROM viewed KEY (a, b), bought KEY (a, b) WITH ({EFFORT})")
    chance = "SELECT avg(PROBABILITY(bought(a, b + {}))) FROM viewed WHERE b < 499"
    assert scalar(db, chance.format(0)) == pytest.approx(0.1, abs=0.02)
    assert scalar(db, chance.format(1)) < 0.01


def test_popularity_needs_no_clusters(db):
    rng = np.random.default_rng(0)
    chances = 1 - np.exp(-0.02 * np.outer(*rng.exponential(size=(2, 300))))
    a, b = (rng.random(chances.shape) < chances).nonzero()
    db.register("buys", pa.table({"a": a, "b": b}))
    a, b = rng.choice(np.unique(a), 3000), rng.choice(np.unique(b), 3000)
    db.register("pairs", pa.table({"a": a, "b": b, "truth": chances[a, b]}))
    found = {}
    for numbers in ("plain", "correlated"):
        db.execute(
            f"CREATE OR REPLACE MODEL m FROM buys KEY (a, b) WITH ({EFFORT}, numbers = ?)",
            [numbers],
        )
        found[numbers] = scalar(
            db, "SELECT corr(ln(PROBABILITY(buys(a, b))), ln(truth)) FROM pairs"
        )
    assert found["correlated"] > found["plain"] + 0.01
    assert scalar(db, "SELECT count(DISTINCT cluster) FROM CLUSTERS(domain := b)") <= 3
