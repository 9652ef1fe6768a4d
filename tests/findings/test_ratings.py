"""Numbers about pairs, of which few are observed: what the entities' traits are for."""

import numpy as np
import pyarrow as pa
import pytest
from support import rows, scalar

import hirmdb

VIEWERS, FILMS, NOISE = 120, 80, 0.3
EFFORT = "chains = 2, sweeps = 30"
ERROR = "SELECT sqrt(avg((PREDICT(rating, model := {}) - rating) ^ 2)) FROM test"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Offsets and two tastes. A third of the pairs are rated, and some ratings are held out."""
    rng = np.random.default_rng(0)
    viewer, film = np.divmod(rng.permutation(VIEWERS * FILMS)[:3400], FILMS)
    p, q = rng.normal(size=(VIEWERS, 3))[viewer], rng.normal(size=(FILMS, 3))[film]
    rating = rng.normal(p[:, 0] + q[:, 0] + 0.7 * (p[:, 1:] * q[:, 1:]).sum(axis=1), NOISE)
    table = pa.table({"viewer": viewer, "film": film, "rating": rating})
    path = tmp_path_factory.mktemp("ratings") / "ratings.duckdb"
    with hirmdb.connect(path) as db:
        db.register("first", table[:3000]).register("rest", table[3000:])
        db.execute("CREATE TABLE train AS FROM first; CREATE TABLE test AS FROM rest")
        db.execute(f"CREATE MODEL m FROM train KEY (viewer, film) WITH ({EFFORT})")
    return path


@pytest.fixture
def db(path):
    with hirmdb.connect(path) as connection:
        yield connection.execute("BEGIN")


def test_traits_predict_better_than_clusters_alone(db):
    db.execute(f"CREATE MODEL p FROM train KEY (viewer, film) WITH ({EFFORT}, numbers = 'plain')")
    assert scalar(db, ERROR.format("m")) < min(1.6 * NOISE, 0.7 * scalar(db, ERROR.format("p")))


def test_intervals_cover_held_out_ratings(db):
    interval = "PREDICT(rating, quantile := 0.05) AND PREDICT(rating, quantile := 0.95)"
    assert 0.84 < scalar(db, f"SELECT avg((rating BETWEEN {interval})::INTEGER) FROM test") < 0.96


def test_the_prediction_is_the_mean_of_the_quantiles(db):
    """The two take different paths through the code."""
    quantiles = " + ".join(f"PREDICT(rating, quantile := {(k + 0.5) / 20})" for k in range(20))
    gap = f"SELECT avg(abs(PREDICT(rating) - ({quantiles}) / 20)) FROM (FROM test LIMIT 50)"
    assert scalar(db, gap) < 0.02


def test_a_new_viewer_gets_the_film_s_usual_rating_and_a_wider_interval(db):
    width = " - ".join(f"PREDICT(rating({{0}}, film), quantile := {q})" for q in (0.95, 0.05))
    [(agreement, new, known)] = rows(
        db,
        f"SELECT corr(PREDICT(rating(-1, film)), usual), avg({width.format(-1)}), "
        f"avg({width.format(0)}) FROM (SELECT film, avg(rating) AS usual FROM train GROUP BY film)",
    )
    assert agreement > 0.9
    assert new > 2 * known


def test_fit_model_keeps_the_traits_and_learns_a_new_viewer_s(db):
    db.execute("INSERT INTO train SELECT 999, film, rating FROM train WHERE viewer = 0")
    db.execute("FIT MODEL m WITH (sweeps = 6)")
    assert scalar(db, ERROR.format("m")) < 1.6 * NOISE
    twins = f"SELECT corr(PREDICT(rating(0, f)), PREDICT(rating(999, f))) FROM range({FILMS}) t(f)"
    assert scalar(db, twins) > 0.9


@pytest.mark.parametrize("name", ["0/0/0", "0/0/1", "1/0/%"])
def test_lost_traits_are_noticed(db, name):
    db.execute(f"DELETE FROM hirm_posterior._arrays WHERE name LIKE 'fit/traits/{name}'")
    with pytest.raises(hirmdb.Error, match="damaged"):
        db.execute(ERROR.format("m"))
