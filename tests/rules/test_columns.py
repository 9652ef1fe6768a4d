"""A fill suits its column, and blanks and codes that mean something are noticed."""

import warnings

import numpy as np
import pandas as pd
import pytest
from planted_rules import breaking, completions, fitted, with_gaps
from support import rows, scalar

import hirmdb
from hirmdb.rules.support import Support

N = 300
RNG = np.random.default_rng(2)
Z = RNG.normal(size=N)
FITTED = "WITH (chains = 2, sweeps = 15, threads = 1)"
START = pd.Timestamp("2021-03-01")

# Each column, and what every value that is made for it obeys.
COLUMNS = {
    "percent": (np.clip(np.round(90 + 12 * Z, 1), 0, 100), "{0} <= 100 AND {0} = round({0}, 1)"),
    "adult": (RNG.integers(18, 80, N), "{0} BETWEEN 18 AND 79"),
    "dose": (RNG.choice([25, 50, 100, 200], N), "{0} IN (25, 50, 100, 200)"),
    "fives": (5 * np.round(RNG.normal(40, 15, N)) + 2, "abs({0} - 2) % 5 = 0"),
    "quarters": (np.round(RNG.normal(0, 40, N)) / 4, "{0} % 0.25 = 0"),
    "single": (np.round(RNG.normal(37, 3, N), 1).astype("f4"), "length({0}::TEXT) <= 4"),
    "price": (np.round(RNG.lognormal(0, 2, N) + 0.01, 2), "{0} > 0 AND {0} = round({0}, 2)"),
    "debt": (-RNG.exponential(size=N), "{0} <= 0"),
    "day": (START + pd.to_timedelta(RNG.integers(0, 999, N), "D"), "{0} = {0}::DATE"),
    "month": (
        pd.date_range("1950", periods=900, freq="ME")[RNG.integers(0, 900, N)],
        "{0} = last_day({0})",
    ),
    "office": (
        pd.bdate_range(START, periods=500)[RNG.integers(0, 500, N)]
        + pd.to_timedelta(RNG.integers(9 * 60, 17 * 60, N), "m"),
        "isodow({0}) < 6 AND hour({0}) BETWEEN 9 AND 16",
    ),
    "slot": (START + pd.to_timedelta(RNG.integers(0, 9999, N) * 15, "m"), "epoch({0}) % 900 = 0"),
}


@pytest.fixture(scope="module")
def made():
    frame = pd.DataFrame({name: values for name, (values, _) in COLUMNS.items()})
    with fitted(frame.mask(np.random.default_rng(0).random(frame.shape) < 0.2)) as db:
        completions(db)
        yield db


@pytest.mark.parametrize("name", COLUMNS)
def test_values_look_like_their_columns(made, name):
    assert not breaking(made, COLUMNS[name][1].format(name))


def test_a_thin_tail_is_no_bound(made):
    beyond = "quarters > (SELECT max(quarters) FROM t) OR quarters < (SELECT min(quarters) FROM t)"
    assert scalar(made, f"SELECT count(*) FROM SIMULATE(t, 4000) WHERE {beyond}")


def test_a_few_finer_values_do_not_set_the_decimals():
    support = Support.of(np.append(np.round(Z * 900), [0.42, 0.75]))
    assert support.snap(np.array([12.3456])) == 12
    assert support.round(np.array([12.3456])) == 12.35


@pytest.mark.parametrize("values", [Z * 1e300, Z * 1e-146, 1e9 + Z * 1e-5, Z[:1], Z[:3].round(5)])
def test_extreme_numbers_keep_their_digits(values):
    assert np.array_equal(Support.of(values).snap(values), values)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([-9, -8, 1, 2, 3, 4], [-9, -8]),
        ([-1, 1, 2, 3, 4], [-1]),
        ([1, 2, 3, 4, 5, 9], [9]),
        ([*range(18, 70), 999], [999]),
        ([-2, -1, 1, 2], []),
        (range(60, 100), []),
        ([25, 50, 100, 200], []),
    ],
)
def test_codes_are_told_from_values(values, codes):
    assert Support.of(np.repeat(values, 5) * 1.0).codes.tolist() == codes


def test_no_fill_lies_between_two_modes():
    rng = np.random.default_rng(0)
    night = (START + pd.to_timedelta(np.round(rng.normal(0, 50, N)), "m")).time
    columns = {
        "apart": rng.normal(size=N) + 30 * (rng.random(N) < 0.4),
        "spent": np.round(rng.lognormal(4, 0.5, N) * (rng.random(N) < 0.25), 2),
        "bed": night,
    }
    with fitted(with_gaps(rng, columns, 0.2), options=FITTED) as db:
        completions(db)
        assert not breaking(db, "apart NOT BETWEEN 8 AND 22")
        gaps = "FROM IMPUTE((SELECT * REPLACE (NULL::TIME AS bed, NULL::DOUBLE AS spent) FROM t))"
        assert not breaking(db, "spent = 0 AND bed NOT BETWEEN '01:30' AND '22:30'", f"({gaps})")


def test_a_row_has_two_modes_though_its_column_has_one():
    rng = np.random.default_rng(0)
    kind = rng.integers(0, 2, 400)
    size = rng.normal(0, 1, 400) * np.where(kind, 0.4, 2.5) + 6 * kind * rng.choice([-1, 1], 400)
    frame = pd.DataFrame({"kind": np.array(["middle", "ends"])[kind], "size": size})
    with fitted(frame, options=FITTED) as db:
        blank = "(SELECT 'ends' AS kind, NULL::DOUBLE AS size)"
        assert abs(scalar(db, f"SELECT size FROM IMPUTE({blank}, plausible := false)")) < 2
        assert 5 < abs(scalar(db, f"SELECT size FROM IMPUTE({blank})")) < 7


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(0)
    age, male = rng.integers(5, 80, N), rng.random(N) < 0.5
    stock = ["Tube broke in the post.", "Weighed on the spare scale."]
    columns = {
        "age": age,
        "sex": np.where(male, "m", "f"),
        "births": np.where(male, np.nan, rng.poisson(2, N)),
        "votes": np.where(age < 18, None, rng.choice(["yes", "no"], N)),
        "has_car": np.where(rng.random(N) < 0.4, "x", None),
        "pressure": np.where(rng.random(N) < 0.1, -999, np.round(125 + 10 * Z)),
        "rating": np.where(rng.random(N) < 0.1, rng.choice([98, 99], N), rng.integers(1, 6, N)),
        "said": np.where(rng.random(N) < 0.15, rng.choice(stock, N), None),
        "colour": np.where(rng.random(N) < 0.3, rng.choice(["dark red", "blue"], N), None),
    }
    frame = pd.DataFrame(columns)
    frame.loc[:40, ["pressure", "rating"]] = np.nan
    with fitted(frame) as db:
        yield db


def said(db, query):
    with warnings.catch_warnings(record=True, action="always") as caught:
        db.execute(f"CREATE OR REPLACE TABLE made AS {query}")
    return [str(warning.message) for warning in caught if warning.category is hirmdb.DataWarning]


def test_each_warning_names_its_column_and_a_remedy(survey):
    remedies = {
        "IMPUTE left": "said unfilled",
        "births": "NOT APPLICABLE (births WHEN sex = 'm')",
        "votes": "NOT APPLICABLE (votes WHEN age < 18)",
        "has_car": "tick box",
        "pressure has -999": "--missing pressure:-999",
        "rating has 98 and 99": "--missing rating:98",
    }
    for message, (start, remedy) in zip(
        said(survey, "FROM IMPUTE(t)"), remedies.items(), strict=True
    ):
        assert message.startswith(start)
        assert remedy in message
    counts = "SELECT count(births), count(colour), count(said) FROM {}"
    assert rows(survey, counts.format("made")) == [(N, N, rows(survey, counts.format("t"))[0][2])]
    guessed = "(FROM made LIMIT 40)"
    assert not breaking(survey, "pressure BETWEEN 80 AND 170 AND rating <= 5", guessed)


@pytest.mark.parametrize("option", ["plausible := false", "remarks := true"])
def test_remarks_are_filled_on_request(survey, option):
    assert not any("said" in message for message in said(survey, f"FROM IMPUTE(t, {option})"))
    assert scalar(survey, "SELECT count(said) FROM made") == N


def test_rows_without_such_blanks_get_no_warning_of_them(survey):
    assert said(survey, "FROM IMPUTE((SELECT sex, births FROM t WHERE sex = 'f'))") == []
