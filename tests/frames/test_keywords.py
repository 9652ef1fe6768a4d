"""The keywords of hirmdb.impute and HirmImputer."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hirmdb
from hirmdb.frames.imputation import Imputation
from hirmdb.sklearn import HirmImputer

QUICK = {"chains": 2, "sweeps": 20, "threads": 1}
LIBRARIES = [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch]
SIZES = ["small", "it's medium", "large", "huge"]


def pets():
    dog = np.arange(60) % 2
    masses = (5 + 20 * dog + np.random.default_rng(0).normal(size=60)).round(2).tolist()
    kinds = np.where(dog, "dog", "cat").tolist()
    return {"kind": [None, None, *kinds[2:]], "mass": [*masses[:-2], None, None]}


def as_dict(frame):
    return pa.table(frame).to_pydict()


def filled_by_imputer(frame, **options):
    imputer = HirmImputer(**options).set_output(transform="pandas").fit(frame)
    return pickle.loads(pickle.dumps(imputer)).transform(frame)


@pytest.fixture(params=[hirmdb.impute, filled_by_imputer])
def fill(request):
    return lambda frame, **options: request.param(pd.DataFrame(frame), **QUICK, **options)


@pytest.mark.parametrize("library", LIBRARIES)
def test_draws_are_frames_that_differ_in_their_gaps_alone(library):
    frame = library(pets())
    draws = hirmdb.impute(frame, draws=3, confidence=True, **QUICK)
    assert [type(draw) for draw in draws] == [type(frame)] * 3
    for draw in map(as_dict, draws):
        assert list(draw) == ["kind", "mass", "kind_confidence", "mass_confidence"]
        assert draw["mass"][:-2] == pets()["mass"][:-2]
        assert draw["mass_confidence"][-3] == 1 > draw["mass_confidence"][-1]
    assert len({as_dict(draw)["mass"][-1] for draw in draws}) == 3


def test_only_fills_some_columns_from_all(fill):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "IMPUTE left")
        filled = fill(pets() | {"empty": [np.nan] * 60}, only="kind")
    assert filled["kind"][:2].tolist() == ["cat", "dog"]
    assert filled["mass"].isna().sum() == 2


@pytest.mark.parametrize("missing", [-999, ["mass:-999"], {"mass": [-999.0]}])
def test_a_marker_is_a_gap(fill, missing):
    frame = pd.DataFrame(pets()).fillna({"mass": -999})
    with pytest.warns(hirmdb.DataWarning, match=r"'-999' in mass \(2\)"):
        filled = fill(frame, missing=missing)
    assert filled["mass"][-2:].tolist() == pytest.approx([5, 25], abs=3)


def test_a_marker_in_a_matrix_of_whole_numbers():
    with pytest.warns(hirmdb.DataWarning, match="Taken"):
        filled = hirmdb.impute(np.array([[7, -1]] * 5 + [[-1, -1]]), missing={0: -1}, **QUICK)
    assert filled[-1].tolist() == [7, -1]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"size": pd.Categorical([*SIZES[::-1], None], SIZES, ordered=True)}),
        pl.DataFrame({"size": [*SIZES[::-1], None]}, {"size": pl.Enum(SIZES)}),
    ],
)
def test_ordered_categories_keep_their_order_in_sql(frame):
    with Imputation(frame, "t", QUICK) as imputation:
        ordered = imputation.db.execute("FROM t WHERE size IS NOT NULL ORDER BY size").fetchall()
        [filled] = imputation.completions()
    assert [size for (size,) in ordered] == SIZES
    assert filled["size"].dtype == frame["size"].dtype
    assert filled["size"][4] in SIZES


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 0}, "from 1 up"),
        ({"draws": 2.5}, "from 1 up"),
        ({"only": ["mas"]}, "Did you mean 'mass'"),
        ({"only": ["mass"], "ignore": ["mass"]}, "both only and ignore"),
        ({"missing": {"mas": 9}}, "Did you mean 'mass'"),
        ({"plausible": "no"}, "True or False"),
        ({"types": ["mass"]}, "dictionary"),
        ({"check": "mass > 0) WITH (sweeps = 1"}, "not one condition"),
        ({"check": "mass > 0; SELECT 1"}, "not one condition"),
        ({"check": [""]}, "A condition is SQL"),
        ({"not_applicable": "mass"}, "COLUMN WHEN CONDITION"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(hirmdb.Error, match=message):
        hirmdb.impute(pd.DataFrame(pets()), **options)


def smokers():
    random = np.random.default_rng(0)
    smokes = np.arange(90) % 3 == 0
    frame = pd.DataFrame(
        {"smoker": np.where(smokes, "yes", "no"), "age": random.integers(20, 70, 90)}
    )
    frame["How many, when you do?"] = np.where(smokes, random.integers(2, 30, 90), np.nan)
    frame.iloc[0, 2] = np.nan
    frame["age"] = frame["age"].mask(frame.index > 84)
    return frame


@pytest.mark.parametrize(
    "skip",
    [
        "How many, when you do? WHEN smoker = 'no' -- asked of smokers",
        ["\"How many, when you do?\" when smoker = 'no'"],
        {"How many, when you do?": "smoker = 'no'"},
    ],
)
def test_a_question_that_was_not_asked_stays_blank(fill, skip):
    filled = fill(smokers(), not_applicable=skip)
    assert filled.iloc[:, 2].notna().equals(filled["smoker"] == "yes")


@pytest.mark.filterwarnings("ignore::hirmdb.DataWarning")
def test_fills_obey_a_check(fill):
    assert fill(smokers(), check=["age >= 60", "age < 99"])["age"][85:].min() >= 60


def test_without_plausible_a_fill_is_the_mean(fill):
    frame = {"dose": [0.25, 0.5, 8.0, 8.0, 0.25] * 12 + [None]}
    real = {"dose": "REAL"}
    assert fill(frame, types=real)["dose"][60] in frame["dose"]
    assert 2 < fill(frame, types=real, plausible=False)["dose"][60] < 5
    assert fill(frame, plausible=False)["dose"][60] == 0.5  # of an ORDINAL, the median


def test_an_imputer_fills_remarks_and_impute_does_not():
    frame = pd.DataFrame(
        {
            "x": range(40),
            "said": ["It broke in the post.", "It was too small to test.", *[None] * 6] * 5,
        }
    )
    assert filled_by_imputer(frame, **QUICK)["said"].notna().all()
    with pytest.warns(hirmdb.DataWarning, match="said"):
        assert hirmdb.impute(frame, **QUICK)["said"].count() == 10


@pytest.mark.parametrize(
    ("ordered", "types", "kind"),
    [
        (True, {}, "ORDINAL"),
        (False, {}, "CATEGORY"),
        (True, {"grade": "category"}, "CATEGORY"),
        (False, {"grade": "ordinal"}, "ORDINAL"),
    ],
)
def test_ordered_categories_are_ordinal(ordered, types, kind):
    frame = pd.DataFrame({"grade": pd.Categorical([*"ABC" * 5, None], ordered=ordered)})
    with Imputation(frame, "t", QUICK | {"types": types}) as imputation:
        assert imputation.db.execute("SELECT type FROM (DESCRIBE MODEL imputer)").fetchall() == [
            (kind,)
        ]
