import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import hirmdb
from hirmdb.sklearn import HirmImputer


def quick(**parameters):
    return HirmImputer(chains=1, sweeps=4, samples=1, threads=1, **parameters)


def two_groups(rows=80):
    group = np.arange(rows) % 2
    X = 10 * group[:, None] + np.random.default_rng(0).normal(size=(rows, 3))
    X[::7, 0] = np.nan
    return X, group


@parametrize_with_checks([quick()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_new_rows_are_filled_from_their_own_cells_by_the_pickled_model():
    imputer = HirmImputer(chains=2, sweeps=30).fit(two_groups()[0])
    new = np.array([[np.nan, 0.1, 0.2], [10.5, np.nan, 9.9], [np.nan] * 3])
    filled = imputer.transform(new)
    mode = [10 * (filled[2, 0] > 5)] * 3  # a blank row takes one group, not the middle
    assert filled == pytest.approx(np.array([[0, 0.1, 0.2], [10.5, 10, 9.9], mode]), abs=2)
    assert np.array_equal(filled[~np.isnan(new)], new[~np.isnan(new)])
    assert np.array_equal(pickle.loads(pickle.dumps(imputer)).transform(new), filled)


def test_in_a_pipeline():
    X, y = two_groups()
    pipeline = make_pipeline(quick(), LogisticRegression()).fit(X[:60], y[:60])
    assert pipeline.score(X[60:], y[60:]) == 1


def test_set_output_gives_names_and_index():
    frame = pd.DataFrame(two_groups()[0], range(100, 180), ["a", "row", "id"])
    imputer = quick().fit(frame)
    assert isinstance(imputer.transform(frame), np.ndarray)
    filled = imputer.set_output(transform="pandas").transform(frame)
    pd.testing.assert_frame_equal(filled.where(frame.notna()), frame)
    assert filled.notna().all(axis=None)
    assert imputer.set_output(transform="polars").transform(frame).columns == ["a", "row", "id"]


@pytest.mark.parametrize("library", [pd, pl])
def test_a_mixed_frame_stays_a_frame_whatever_type_its_gaps_have(library):
    imputer = quick().fit(library.DataFrame({"kind": ["cat"] * 9, "legs": [4] * 9}))
    for gap in (None, np.nan):
        filled = imputer.transform(library.DataFrame({"kind": [gap], "legs": [gap]}))
        assert isinstance(filled, library.DataFrame)
        assert (filled["kind"][0], filled["legs"][0]) == ("cat", 4)


def test_a_level_that_the_new_categories_lack_is_added():
    imputer = quick().fit(pd.DataFrame({"size": pd.Categorical([10] * 9 + [20])}))
    assert imputer.transform(pd.DataFrame({"size": pd.Categorical([20, None])}))[
        "size"
    ].tolist() == [20, 10]


def test_an_identifier_does_not_bring_back_a_training_row():
    frame = pd.DataFrame({"id": range(80), "x": two_groups()[0][:, 1]})
    filled = quick().fit(frame).transform(pd.DataFrame({"id": [0, 1], "x": [np.nan] * 2}))
    assert filled[0, 1] == filled[1, 1]


def test_infinity_in_a_new_frame_is_named():
    imputer = quick().fit(pd.DataFrame(two_groups()[0], columns=["a", "mass", "c"]))
    with pytest.raises(hirmdb.Error, match="mass is infinite"):
        imputer.transform(pd.DataFrame({"a": [np.nan], "mass": [np.inf], "c": [1.0]}))


def test_an_array_of_objects():
    X = np.array([["cat", 4.5]] * 8 + [[None, np.nan]], dtype=object)
    assert quick().fit_transform(X)[-1].tolist() == ["cat", 4.5]
