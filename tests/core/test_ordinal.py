"""ORDINAL, as a user meets it."""

import numpy as np
import pandas as pd
import pytest
from support import QUICK, rows, scalar

import hirmdb
from hirmdb.sources import ordinals

DOSES = [0.5, 1.0, 2.0, 10.0]
SIZES = ["small", "medium", "it's large", "huge"]


def types(db):
    return dict(rows(db, "SELECT relation, type FROM (DESCRIBE MODEL m)"))


def create(db, frame, clauses=QUICK):
    db.register("frame", frame)
    db.execute("CREATE TABLE t AS FROM frame")
    db.execute(f"CREATE MODEL m FROM t {clauses}")


@pytest.fixture(scope="module", params=[0, ordinals.MOST_ARMS], ids=["scores", "levels"])
def trial(request):
    """A dose, a size and a weight that all follow one hidden number."""
    random = np.random.default_rng(0)
    scores = random.normal(size=300) + 0.4 * random.normal(size=(3, 300))
    frame = pd.DataFrame(
        {
            "dose": np.take(DOSES, np.digitize(scores[0], [-0.8, 0, 1])),
            "size": pd.Categorical.from_codes(np.digitize(scores[1], [-1, 0.2, 1]), SIZES),
            "weight": scores[2],
        }
    )
    with hirmdb.connect() as db, pytest.MonkeyPatch.context() as patch:
        patch.setattr(ordinals, "MOST_ARMS", request.param)
        create(db, frame.mask(random.random(frame.shape) < 0.15).reset_index(names="id"))
        patch.undo()
        yield db


def chances(db, column, levels):
    calls = ", ".join(f"PROBABILITY({column} = ${at + 1})" for at in range(len(levels)))
    return np.array(rows(db, f"SELECT {calls} FROM t ORDER BY id", levels))


def answers(db, *calls):
    return np.array(rows(db, f"SELECT {', '.join(calls)} FROM t ORDER BY id"), object).T


def test_a_number_answers_from_one_distribution_over_its_values(trial):
    assert types(trial) == {"dose": "ORDINAL", "size": "ORDINAL", "weight": "REAL"}
    each = chances(trial, "dose", DOSES)
    assert each.sum(axis=1) == pytest.approx(1, abs=1e-4)
    mean, median, between, below, within, beyond, surprise = answers(
        trial,
        "PREDICT(dose)",
        "PREDICT(dose, quantile := 0.5)",
        "PROBABILITY(dose = 1.5)",
        "PROBABILITY(dose < 2)",
        "PROBABILITY(dose BETWEEN 0.7 AND 5)",
        "PROBABILITY(dose > 10)",
        "SURPRISE(dose)",
    ).astype(float)
    assert mean == pytest.approx(each @ DOSES, abs=0.05)
    assert np.mean(median == np.take(DOSES, (each.cumsum(axis=1) < 0.5).sum(axis=1))) > 0.98
    assert not between.any()
    assert beyond == pytest.approx(0, abs=1e-12)
    assert below == pytest.approx(each[:, :2].sum(axis=1), abs=1e-4)
    assert within == pytest.approx(each[:, 1:3].sum(axis=1), abs=1e-4)
    [dose] = answers(trial, "dose").astype(float)
    seen = dose == dose
    own = each[seen, np.searchsorted(DOSES, dose[seen])]
    assert surprise[seen] == pytest.approx(-np.log(own), abs=1e-4)


def test_entities_rank_by_their_means(trial):
    ranked = trial.sql("FROM PREDICT(dose(*))").df()
    assert ranked["prediction"].is_monotonic_decreasing
    [means] = answers(trial, "PREDICT(dose)")
    assert list(ranked.sort_values("entity")["prediction"]) == pytest.approx(list(means), abs=0.02)


def test_labels_answer_as_labels_in_their_order(trial):
    each = chances(trial, "size", SIZES)
    assert each.sum(axis=1) == pytest.approx(1, abs=1e-4)
    best, confidence, upper, below, among = answers(
        trial,
        "PREDICT(size)",
        "CONFIDENCE(size)",
        "PREDICT(size, quantile := 0.9)",
        "PROBABILITY(size <= 'medium')",
        "PROBABILITY(size IN ('small', 'huge'))",
    )
    assert list(best) == list(np.take(SIZES, each.argmax(axis=1)))
    assert np.mean(upper == np.take(SIZES, (each.cumsum(axis=1) < 0.9).sum(axis=1))) > 0.98
    assert list(confidence) == pytest.approx(each.max(axis=1), abs=1e-4)
    assert list(below) == pytest.approx(each[:, :2].sum(axis=1), abs=1e-4)
    assert list(among) == pytest.approx(each[:, [0, 3]].sum(axis=1), abs=1e-4)


def test_given_values_between_and_beyond_the_levels_count(trial):
    weights = [
        scalar(trial, f"SELECT PREDICT(weight, given := {{dose: {dose}}})")
        for dose in (-2, 0.5, 0.75, 1, 2, 4, 8, 10, 13)
    ]
    reasons = dict(rows(trial, "SELECT relation, reason FROM (DESCRIBE MODEL m)"))
    steps = 3 if "level by level" in reasons["dose"] else 8
    assert np.all(np.diff(weights) >= 0)
    assert np.count_nonzero(np.diff(weights)) == steps


def test_a_dose_keeps_an_effect_that_rises_and_falls(db):
    random = np.random.default_rng(4)
    arm = random.integers(3, size=400)
    frame = pd.DataFrame({"dose": arm * 10, "response": (arm == 1) + random.normal(size=400)})
    create(db, frame.reset_index(names="id"), "WITH (chains = 2, sweeps = 40)")
    found = [scalar(db, f"SELECT PREDICT(response, given := {{dose: {d}}})") for d in (0, 10, 20)]
    assert types(db)["dose"] == "ORDINAL"
    assert found == pytest.approx(list(frame.groupby("dose")["response"].mean()), abs=0.15)


@pytest.mark.parametrize("source", ["IMPUTE(t)", "IMPUTE(t, draws := 2)", "SIMULATE(t, 500)"])
def test_fills_and_draws_take_only_observed_values(trial, source):
    filled = trial.sql(f"FROM {source}").df()
    assert set(filled["dose"]) == set(DOSES)
    assert set(filled["size"]) == set(SIZES)


def test_draws_agree_with_probabilities(trial):
    drawn = trial.sql("FROM SIMULATE(t, 8000, given := {weight: 0.5})").df()["dose"]
    for dose in DOSES:
        chance = scalar(trial, f"SELECT PROBABILITY(dose = {dose}, given := {{weight: 0.5}})")
        assert (drawn == dose).mean() == pytest.approx(chance, abs=0.03)


def test_numbers_are_scored_as_numbers_and_labels_as_labels(trial):
    scores = trial.sql("FROM EVALUATE()").df().set_index("relation")
    assert list(scores.loc[["dose", "size"], "metric"]) == ["rmse", "accuracy"]
    assert scores.loc["dose", "model"] < scores.loc["dose", "baseline"]


@pytest.mark.parametrize("levels", [3, 7])
def test_a_level_in_single_precision_is_found_by_its_spelling(db, levels):
    db.execute(f"CREATE TABLE t AS SELECT ((1 + range % {levels}) / 10)::FLOAT x FROM range(210)")
    db.execute(f"CREATE MODEL m FROM t {QUICK}")
    [found] = rows(db, "SELECT PROBABILITY(x = 0.1), PROBABILITY(x <= 0.1), PROBABILITY(x < 0.1)")
    assert found == pytest.approx((1 / levels, 1 / levels, 0), abs=0.05)


def test_a_column_tells_of_itself_its_entropy(trial):
    shares = trial.sql("SELECT dose FROM t").df()["dose"].value_counts(normalize=True)
    entropy = -(shares * np.log(shares)).sum()
    assert scalar(trial, "SELECT MUTUAL_INFORMATION(dose, dose)") == pytest.approx(
        entropy, abs=0.03
    )


def test_a_refit_keeps_the_type_and_takes_in_a_new_level(db):
    db.execute("CREATE TABLE t AS SELECT range id, range % 3 + 1 a, range % 4 + 1 b FROM range(60)")
    db.execute(f"CREATE MODEL m FROM t {QUICK}")
    assert scalar(db, "SELECT PROBABILITY(a = 9)") == 0
    db.execute("INSERT INTO t VALUES (60, 9, 1); FIT MODEL m WITH (sweeps = 10)")
    assert types(db) == {"a": "ORDINAL", "b": "ORDINAL"}
    assert scalar(db, "SELECT PROBABILITY(a = 9)") > 0.001


def test_a_cell_is_no_evidence_for_itself(db):
    noise = np.random.default_rng(1).integers(1, 9, (300, 2))
    create(db, pd.DataFrame(noise, columns=["a", "b"]).reset_index(names="id"))
    assert scalar(db, "SELECT avg(PROBABILITY(a = a)) FROM t") == pytest.approx(1 / 8, abs=0.02)


def test_drawn_items_keep_their_correlations_and_their_shares(db):
    random = np.random.default_rng(2)
    scores = 0.8 * random.normal(size=(800, 1)) + 0.6 * random.normal(size=(800, 6))
    items = pd.DataFrame(np.digitize(scores, [-0.3, 0.9]) + 1).add_prefix("q")
    create(db, items.reset_index(names="id"), "WITH (chains = 4, sweeps = 40)")
    drawn = db.sql("FROM SIMULATE(t, 10000)").df()[items.columns]
    real, kept = (each.corr().to_numpy()[np.triu_indices(6, 1)].mean() for each in (items, drawn))
    assert kept == pytest.approx(real, rel=0.1)
    for level in (1, 2, 3):
        assert (drawn == level).mean(axis=None) == pytest.approx(
            (items == level).mean(axis=None), abs=0.03
        )


@pytest.mark.parametrize(
    "stars",
    ["1 + (a + 2 * b + a * b) % 5", "['z', 'y', 'x'][1 + (a + b) % 3]::ENUM('z', 'y', 'x')"],
)
def test_a_relation_of_two_keys(db, stars):
    db.execute(
        f"CREATE TABLE t AS SELECT a, b, {stars} AS stars FROM range(20) x(a), range(15) y(b) "
        "WHERE hash(a, b) % 5 > 0"
    )
    db.execute(f"CREATE MODEL m FROM t KEY (a, b) TYPES (stars ORDINAL) {QUICK}")
    levels = [level for (level,) in rows(db, "SELECT DISTINCT stars FROM t")]
    total = " + ".join(f"PROBABILITY(stars(a, b) = {level!r})" for level in levels)
    found = rows(db, f"SELECT {total}, PREDICT(stars(a, b)) FROM (VALUES (1, 2), (99, 3)) v(a, b)")
    assert [chance for chance, _ in found] == pytest.approx([1, 1], abs=1e-4)
    assert all(guess in levels or 1 < guess < 5 for _, guess in found)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("['2', '10', '1'][range % 3 + 1]", ["1", "10"]),
        ("'b'::ENUM('b', 'a')", ["b", "b"]),
        ("7", [7, 7]),
        ("[-1e300, 0, 1e300][range % 3 + 1]", [-1e300, 1e300]),
        ("range * range", [0, 29 * 29]),
    ],
)
def test_declared(db, values, expected):
    db.execute(f"CREATE TABLE t AS SELECT range AS id, {values} AS x, sin(range) y FROM range(30)")
    db.execute(f"CREATE MODEL m FROM t TYPES (x ORDINAL) {QUICK}")
    ends = "PREDICT(x, quantile := 0.001), PREDICT(x, quantile := 0.999)"
    assert list(rows(db, f"SELECT {ends} FROM (SELECT 99 AS id) t")[0]) == expected
    db.execute("INSERT INTO t SELECT 100 + range, NULL, cos(range) FROM range(20)")
    assert scalar(db, "SELECT bool_and(x IN (SELECT x FROM t WHERE id < 99)) FROM IMPUTE(t)")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ("['low', 'high'][range % 2 + 1]", "cast it to an ENUM"),
        ("range", "300 different values, and the limit is 256"),
        ("[0.1::DOUBLE + 0.2, 0.3, 1][range % 3 + 1]", "only rounding tells apart"),
    ],
)
def test_refused(db, values, message):
    db.execute(f"CREATE TABLE t AS SELECT range AS id, {values} AS x FROM range(300)")
    with pytest.raises(hirmdb.Error, match=message):
        db.execute("CREATE MODEL m FROM t TYPES (x ORDINAL)")


def test_guesses(db):
    random = np.random.default_rng(3)
    level, noise = random.integers(3, size=400), random.normal(size=400)
    frame = pd.DataFrame(
        {
            "amount": level + noise,
            "rising": pd.Categorical.from_codes(level, ["low", "middle", "high"]),
            "sorted": pd.Categorical.from_codes(random.integers(3, size=400), ["a", "b", "c"]),
            "turning": pd.Categorical.from_codes(
                np.digitize(noise, [-1, 1]) * 2 % 3, ["n", "e", "s"]
            ),
            "symptom": random.choice(4, 400, p=[0.6, 0.25, 0.1, 0.05]),
            "visits": random.poisson(1.5, 400),
            "unfinished": np.append(np.arange(6) + 10.5, random.choice([1.5, 2.5], 394)),
        }
    )
    create(db, frame.reset_index(names="id"), "WITH (chains = 1, sweeps = 1)")
    assert [name for name, kind in types(db).items() if kind == "ORDINAL"] == ["rising", "symptom"]
