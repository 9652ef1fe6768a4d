"""Numbers that are correlated, heaped at zero, or of an extreme size."""

import numpy as np
import pyarrow as pa
import pytest
from sklearn.metrics import adjusted_rand_score, homogeneity_score
from support import scalar

import hirmdb

ROWS = 300
HIDDEN = np.arange(ROWS) % 4 == 0
EFFORT = "chains = 2, sweeps = 40"


def imputed(numbers, options=EFFORT):
    """Predictions of the first column's hidden cells."""
    columns = {f"x{at}": column for at, column in enumerate(numbers.T)}
    columns["x0"] = pa.array(columns["x0"], mask=HIDDEN)
    with hirmdb.connect() as db:
        db.register("t", pa.table({"id": np.arange(ROWS), **columns}))
        db.execute(f"CREATE MODEL m FROM t WITH ({options})")
        query = "SELECT PREDICT(x0) AS x0 FROM t WHERE t.x0 IS NULL ORDER BY id"
        return db.sql(query).fetchnumpy()["x0"]


def error(predictions, numbers):
    return np.sqrt(np.mean((predictions - numbers[HIDDEN, 0]) ** 2))


@pytest.fixture(scope="module")
def numbers():
    """Six columns that lie near a plane."""
    rng = np.random.default_rng(0)
    angles = np.linspace(0, np.pi, 6, endpoint=False)
    plane = rng.normal(size=(ROWS, 2)) @ [np.cos(angles), np.sin(angles)]
    return plane + rng.normal(scale=0.1, size=plane.shape)


@pytest.fixture(scope="module")
def ordinary_error(numbers):
    return error(imputed(numbers), numbers)


def test_correlated_numbers_are_imputed_better_than_by_the_plain_model(numbers, ordinary_error):
    plain_error = error(imputed(numbers, f"{EFFORT}, numbers = 'plain'"), numbers)
    assert plain_error < 0.6 * numbers[:, 0].std()
    assert ordinary_error < 0.75 * plain_error


@pytest.mark.parametrize(("origin", "unit"), [(0, 1e-146), (0, 1e300), (1e9, 1e-4)])
def test_extreme_numbers_do_as_well_as_rescaled_ones(numbers, ordinary_error, origin, unit):
    predictions = (imputed(origin + unit * numbers) - origin) / unit
    assert error(predictions, numbers) < 1.1 * ordinary_error


@pytest.mark.parametrize("structure", ["hirm", "irm"])
def test_a_number_that_is_mostly_zero_does_not_take_over(db, structure):
    """Under 'irm' it must share the others' clusters, and may cut them but not replace them."""
    rng = np.random.default_rng(1)
    kinds = rng.integers(3, size=ROWS)
    columns = {
        "id": np.arange(ROWS),
        "kind": pa.array(np.array(list("abc"))[kinds], mask=HIDDEN),
        "x": rng.normal(4.0 * kinds),
        "y": rng.normal(4.0 * (kinds == 1)),
        "refund": rng.lognormal(3, size=ROWS) * (rng.random(ROWS) < 0.1),
    }
    db.register("t", pa.table(columns))
    db.execute(f"CREATE MODEL m FROM t WITH ({EFFORT}, structure = ?)", [structure])
    clusters = db.sql("FROM CLUSTERS(context := x) ORDER BY entity").fetchnumpy()["cluster"]
    assert homogeneity_score(kinds, clusters) > 0.9
    guesses = db.sql("SELECT PREDICT(kind) AS guess FROM t ORDER BY id").fetchnumpy()["guess"]
    assert np.mean(guesses[HIDDEN] == np.array(list("abc"))[kinds[HIDDEN]]) > 0.95
    assert scalar(db, "SELECT bool_and(isfinite(SURPRISE(refund))) FROM t")
    zero = scalar(db, "SELECT avg(PROBABILITY(refund = 0)) FROM t")
    assert zero == pytest.approx(np.mean(columns["refund"] == 0), abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_groups_that_a_column_names_are_clusters_too(db, seed):
    """Its effects alone would explain the numbers, and leave every row in one cluster."""
    rng = np.random.default_rng(seed)
    kinds = rng.integers(3, size=ROWS)
    x, y = rng.normal([4.0 * kinds, 4.0 * (kinds == 1)])
    db.register(
        "t", pa.table({"id": range(ROWS), "kind": np.array(list("abc"))[kinds], "x": x, "y": y})
    )
    db.execute(f"CREATE MODEL m FROM t WITH ({EFFORT})")
    clusters = db.sql("FROM CLUSTERS(context := x) ORDER BY entity").fetchnumpy()["cluster"]
    assert adjusted_rand_score(kinds, clusters) > 0.9


@pytest.mark.parametrize("least", [2, 40, 5000])
def test_a_heap_of_zeros_keeps_its_share_though_the_other_amounts_lie_far_apart(db, least):
    rng = np.random.default_rng(0)
    amounts = least * rng.integers(1, 60, 600) + (rng.random(600) < 0.3) * 70 * least + 1
    amounts[rng.random(600) < 0.5] = 0
    db.register("t", pa.table({"gain": amounts}))
    db.execute(f"CREATE MODEL m FROM t TYPES (gain REAL) WITH ({EFFORT})")
    share = pytest.approx(np.mean(amounts == 0), abs=0.07)
    assert scalar(db, "SELECT avg((gain = 0)::INT) FROM SIMULATE(t, 2000)") == share
    exactly, below = (scalar(db, f"SELECT PROBABILITY(gain {op} 0)") for op in ("=", "<="))
    assert exactly == pytest.approx(below) == share
    first = f"SELECT sum(PROBABILITY(gain = range)) FROM range({least + 3})"
    assert scalar(db, first) == pytest.approx(scalar(db, f"SELECT PROBABILITY(gain < {least + 3})"))
    assert np.isfinite(scalar(db, "SELECT SURPRISE(gain) FROM (SELECT 1 AS gain)"))
