"""What is found in particular tables, and what follows from it."""

import numpy as np
import pandas as pd
import pytest
from planted_rules import BAREST, bill, breaking, completions, fitted, heat, listed, stay, with_gaps
from support import rows, scalar

import hirmdb


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_rules_read_as_they_would_be_written(rng):
    kg, height = np.round(rng.normal(70, 12, 300), 1), np.round(rng.normal(1.7, 0.1, 300), 2)
    bmi = np.round(kg / height**2, 1)
    columns = {"kg": kg, "in": np.round(height * 100), "height": height, "bmi": bmi}
    with fitted(columns | {"it's": np.where(bmi >= 30, "o'er", "no")}) as db:
        assert rows(db, "SELECT DISTINCT source, origin FROM RULES()") == [("t", "found")]
        assert [rule.partition(" <= ")[0] for rule in listed(db)] == [
            'abs("in" - (100 * height))',
            "abs(bmi - (kg / pow(height, 2)))",
            """"it's" = CASE WHEN bmi < 30 THEN 'no' WHEN bmi >= 30 THEN 'o''er' END""",
        ]


def test_a_gap_that_a_rule_fixes_gets_its_true_value_for_certain(rng):
    whole = pd.DataFrame(heat(rng, 100)[0])
    with fitted(whole.assign(celsius=whole.celsius.mask(whole.index < 30))) as db:
        filled = db.sql("FROM IMPUTE(t, confidence := true)").df()
        assert filled.celsius.equals(whole.celsius)
        assert (filled.celsius_confidence == 1).all()
        hot = "(SELECT 100.0 AS celsius, NULL::DOUBLE AS fahrenheit)"
        assert rows(db, f"SELECT fahrenheit FROM IMPUTE({hot})") == [(212,)]
        free = db.sql("FROM IMPUTE(t, plausible := false)").df()
        means = db.sql("SELECT coalesce(celsius, PREDICT(celsius)) AS mean FROM t").df()["mean"]
        assert np.allclose(free.celsius, means)
        assert not np.allclose(free.celsius, whole.celsius)


def test_a_part_of_the_key_fixes_a_column(rng):
    subject, visit = np.divmod(np.arange(240), 4)
    born = rng.integers(1940, 2000, 60)[subject]
    frame = pd.DataFrame({"subject": subject, "visit": visit, "weight": rng.normal(size=240)})
    frame["born"] = np.where(visit == subject % 4, np.nan, born)
    for options in ("sweeps = 2", "sweeps = 2, numbers = 'plain'"):
        with fitted(frame, "KEY (subject, visit)", f"WITH (chains = 1, {options})") as db:
            assert db.sql("FROM IMPUTE(t)").df().born.tolist() == born.tolist()


def test_each_relation_of_a_long_table_has_its_own_grid(rng):
    tests = np.tile(["dose", "mass"], 100)
    values = np.where(tests == "dose", rng.choice([25, 50, 200], 200), rng.normal(size=200))
    frame = pd.DataFrame({"id": np.arange(200) // 2, "test": tests, "value": values})
    frame.loc[:39, "value"] = np.nan
    with fitted(frame, "KEY (id) ONE RELATION PER test CHECK (test = 'dose' OR value < 5)") as db:
        completions(db)
        assert not breaking(db, "(test = 'dose') = (value IN (25, 50, 200))")


def test_a_group_of_many_flags_shows_though_no_row_has_them_all(rng):
    flags = np.eye(40)[rng.integers(0, 40, 400)]
    with fitted(with_gaps(rng, {f"c{i}": flags[:, i] for i in range(29)}, 0.2)) as db:
        [rule] = listed(db)
        total = " + ".join(f"c{i}" for i in range(29))
        assert rule == f"{total} <= 1"
        assert scalar(db, f"SELECT max({total}) FROM SIMULATE(t, 100)") == 1


def test_a_sum_is_found_among_many_columns(rng):
    columns = {f"c{i}": np.round(rng.normal(size=200), 2) for i in range(150)}
    columns["c80"] = columns["c3"] + columns["c140"] - columns["c81"]
    with fitted(with_gaps(rng, columns, 0.1), options=BAREST) as db:
        [rule] = listed(db)
        assert {word.strip("abs()") for word in rule.split()} > {"c3", "c80", "c81", "c140"}


def test_one_exception_outside_the_sample_refutes_a_rule(rng, monkeypatch):
    monkeypatch.setattr("hirmdb.rules.sheet._SAMPLED_ROWS", (100, 100))
    x, y = rng.integers(0, 100, (2, 3000))
    frame = pd.DataFrame({"x": x, "y": y, "sum": x + y, "big": x >= 50})
    frame = frame.assign(key=(y % 5).astype(str), odd=y % 5 % 2 == 1)
    with fitted(frame, options=BAREST) as db:
        assert len(listed(db)) >= 4
        db.execute(
            "INSERT INTO t VALUES (70, 76, 3, false, '0', false), (9, 2, 1, true, '2', true)"
        )
        db.execute("FIT MODEL m WITH (sweeps = 1)")
        assert listed(db) == []


def test_stays_stay_short_and_a_row_that_cannot_obey_is_named(rng):
    with fitted(with_gaps(rng, stay(rng, 200)[0], 0.1)) as db:
        longest = scalar(db, "SELECT max(seen - came) FROM t")
        assert scalar(db, "SELECT max(seen - came) FROM SIMULATE(t, 300)") <= 2 * longest
        odd = "SELECT DATE '2021-02-02' AS came, NULL::DATE AS seen, DATE '2021-01-01' AS went"
        with pytest.warns(hirmdb.DataWarning, match="no fill could meet the found rule .*seen"):
            assert scalar(db, f"SELECT count(seen) FROM IMPUTE(({odd}))") == 1


def test_the_name_stays_free_for_tables(db):
    db.execute("CREATE TABLE rules (a INTEGER); INSERT INTO rules (a) VALUES (1)")
    assert rows(db, "WITH rules(b) AS (FROM main.rules) SELECT b FROM rules") == [(1,)]


def test_the_few_rows_that_hide_a_rule_are_suspects(rng):
    frame = pd.DataFrame(bill(rng, 300)[0] | stay(rng, 300)[0]).rename_axis("id")
    frame.loc[[5, 50, 150], "due"] += 0.9
    frame.loc[[7, 70], "went"] = frame.came - pd.Timedelta(days=2)
    with fitted(frame.reset_index(), "KEY (id)") as db:
        assert not any("due" in rule and "+" in rule for rule in listed(db))
        likely = "SELECT entity::INT FROM SUSPECTS(t) GROUP BY 1 HAVING sum(probability) > 0.7"
        assert {5, 7, 50, 70, 150} <= {row for (row,) in rows(db, likely)}


def test_a_date_and_its_parts_give_each_other(rng):
    days = pd.Series(pd.Timestamp("1965-01-01") + pd.to_timedelta(rng.integers(0, 3600, 500), "D"))
    whole = pd.DataFrame({"on": days.dt.date, "y": days.dt.year, "m": days.dt.month})
    whole["d"] = days.dt.day
    frame = whole.convert_dtypes()
    frame.loc[:49, "on"], frame.loc[50:99, ["y", "m", "d"]] = None, None
    with fitted(frame) as db:
        assert listed(db) == ['y = year("on")', 'm = month("on")', 'd = day("on")']
        assert rows(db, "FROM IMPUTE(t)") == list(whole.itertuples(index=False, name=None))


def test_a_time_with_a_zone_has_no_parts(rng):
    times = pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(rng.integers(0, 9999, 300), "h")
    for sold, found in ((times, []), (times.tz_localize(None), ["h = hour(sold)"])):
        with fitted({"sold": sold, "h": times.hour}, options=BAREST) as db:
            assert listed(db) == found
