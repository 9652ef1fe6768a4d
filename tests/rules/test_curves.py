"""Logarithms, powers and ratios, as real tables hold them."""

import numpy as np
import pandas as pd
import pytest
from planted_rules import BAREST, bill, breaking, completions, fitted, listed, with_gaps
from support import rows, scalar

import hirmdb


@pytest.fixture
def rng():
    return np.random.default_rng(2)


@pytest.mark.parametrize(
    ("function", "reads"),
    [
        (np.log, "abs(x - exp(y))"),
        (np.log1p, "abs(x + 1 - exp(y))"),
        (lambda x: np.log(1000 * x), "abs(x - (0.001 * exp(y)))"),
        (lambda x: np.round(np.log2(x), 3), "abs(x - (pow(2, y)))"),
        (lambda x: -np.log10(x), "abs(x - (pow(10, -y)))"),
        (lambda x: 20 * np.log10(x), "abs(x - (pow(10, y / 20)))"),
        (lambda x: [float(f"{v:.7g}") for v in np.log(x * 100)], "abs(x - (0.01 * exp(y)))"),
    ],
)
def test_a_logarithm_gives_its_number_back(rng, function, reads):
    x = rng.integers(1, 400, 200).astype(float)
    with fitted({"x": np.where(np.arange(200) < 30, np.nan, x), "y": function(x)}) as db:
        [rule] = listed(db)
        assert rule.partition(" <= ")[0] == reads
        assert db.sql("FROM IMPUTE(t)").df().x.tolist() == x.tolist()
        completions(db)
        assert not breaking(db, rule)


def test_a_noisy_logarithm_is_no_rule(rng):
    x = np.round(rng.lognormal(3, 1, 300), 2)
    with fitted({"x": x, "y": np.round(np.log(x) + rng.normal(0, 0.02, 300), 3)}, "", BAREST) as db:
        assert not [rule for rule in listed(db) if "exp" in rule]


def test_a_zero_that_has_no_logarithm_stays_possible(rng):
    pay = np.round(rng.lognormal(2, 0.5, 300), 2) * (rng.random(300) < 0.7)
    with fitted({"pay": pay, "log": np.log(np.where(pay > 0, pay, np.nan))}) as db:
        assert [rule for rule in listed(db) if rule.startswith("pay = 0 OR abs(pay - exp(log))")]
        assert 0.15 < scalar(db, "SELECT avg((pay = 0)::INT) FROM SIMULATE(t, 500)") < 0.45


def test_squares_are_not_taken_for_a_rough_sum(rng):
    served = rng.integers(1, 15, 260)
    age = served + 22 + rng.integers(-1, 2, 260)
    columns = {"served": served, "age": age, "served2": served**2, "age2": age**2}
    with fitted(columns, options=BAREST) as db:
        equations = [rule.partition(" <= ")[0] for rule in listed(db) if rule.startswith("abs")]
        assert sorted(equations) == ["abs(age2 - (pow(age, 2)))", "abs(served2 - (pow(served, 2)))"]


@pytest.mark.filterwarnings("ignore:.*is blank wherever", "error:.*rule")
def test_a_ratio_of_zero_for_want_of_its_divisor_forces_nothing(rng):
    area = rng.integers(600, 4000, 400)
    price = np.round(area * rng.lognormal(4.3, 0.3, 400), -2)
    frame = with_gaps(rng, {"area": area, "price": price, "rate": np.round(price / area, 2)}, 0.15)
    frame.loc[:29, ["area", "rate"]] = None, 0
    with fitted(frame) as db:
        assert [rule for rule in listed(db) if rule.startswith("rate = 0 OR abs(")]
        completions(db)
        assert not breaking(db, "rate > 0 OR (area BETWEEN 100 AND 8000 AND price > 1000)")


def test_a_ratio_is_met_near_the_guesses_in_a_row_far_from_the_rest(rng):
    asked = np.round(rng.lognormal(11.7, 0.5, 400))
    paid = np.round(asked * rng.normal(0.95, 0.04, 400))
    with fitted({"asked": asked, "paid": paid, "share": np.round(100 * paid / asked, 2)}) as db:
        cheap = "SELECT NULL::DOUBLE AS asked, 7000.0 AS paid, NULL::DOUBLE AS share"
        for asked, _, share, *_ in rows(db, f"FROM IMPUTE(({cheap}), draws := 20)"):
            assert share == pytest.approx(700_000 / asked, abs=0.01)
            assert 10 < share < 120


def test_a_number_that_a_coarser_one_confines_is_drawn_all_over_its_step(rng):
    years = np.round(rng.uniform(0, 10, 600), 3)
    frame = pd.DataFrame({"years": years, "months": np.round(12 * years)})
    frame.loc[:199, "years"] = np.nan
    gaps = "(FROM t WHERE years IS NULL)"
    with fitted(frame) as db:
        [rule] = listed(db)
        assert not breaking(db, rule, "IMPUTE(t, draws := 2)")
        assert scalar(db, f"SELECT max(abs(12 * years - months)) FROM IMPUTE({gaps})") < 0.05
        for table in (f"IMPUTE({gaps}, draws := 2)", "SIMULATE(t, 400)"):
            assert 0.25 < scalar(db, f"SELECT stddev(12 * years - months) FROM {table}") < 0.33


def test_the_steps_of_a_flag_do_not_make_a_rule_of_a_regression(rng):
    flag, x = rng.integers(0, 2, 300), np.round(rng.normal(size=300), 2)
    y = np.round(50 * flag + 4 * x + rng.normal(size=300), 2)
    with fitted({"flag": flag, "x": x, "y": y}, options=BAREST) as db:
        assert not [rule for rule in listed(db) if rule.startswith("abs")]


def test_a_conversion_goes_beyond_its_columns_range_but_a_part_of_a_total_does_not(rng):
    celsius, a, b = np.round(rng.uniform(0, 30, 200), 1), *rng.integers(0, 50, (2, 200))
    columns = {"c": celsius, "f": np.round(1.8 * celsius + 32, 1), "a": a, "b": b, "total": a + b}
    with fitted(columns) as db:
        row = "(SELECT -30.0 AS c, NULL::DOUBLE AS f, 40 AS a, NULL::INT AS b, 30 AS total)"
        with pytest.warns(hirmdb.DataWarning, match="no fill could meet .*total"):
            assert rows(db, f"SELECT f, b FROM IMPUTE({row})") == [(-22, 0)]


def test_a_total_finds_the_one_quantity_that_divides_it(rng):
    with fitted(bill(rng, 300)[0]) as db:
        blanks = "NULL::DOUBLE AS price, NULL::INT AS quantity"
        totals = f"(SELECT {blanks}, unnest([70.07, 91.63, 49.49]) AS net)"
        assert not breaking(db, "abs(net - price * quantity) < 1e-6", f"IMPUTE({totals})")
