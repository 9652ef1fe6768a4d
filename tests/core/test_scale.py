import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hirmdb.core.scale import Scale

RNG = np.random.default_rng(0)
NORMAL = RNG.normal(size=500)
LARGEST = np.finfo(float).max
COLUMNS = {
    "normal": NORMAL,
    "skewed": np.exp(3 * NORMAL),
    "whole": np.round(3 * NORMAL),
    "a heap at zero": np.maximum(NORMAL - 1, 0),
    "two values": np.array([0.0, 1.0, 1.0]),
    "one value": np.full(5, 3.5),
    "all zero": np.zeros(5),
    "huge": NORMAL * 1e300,
    "the ends of the doubles": np.array([-LARGEST, 0, LARGEST]),
    "tiny": NORMAL * 1e-300,
    "subnormal": np.array([0, 5e-324, 1e-323]),
    "tiny differences": 1e9 + NORMAL * 1e-5,
    "one wild value": np.append(NORMAL, 1e300),
    "a wild value among tiny ones": np.append(NORMAL * 1e-200, 1e200),
}

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.parametrize("linear", [False, True], ids=["blended", "linear"]),
]


def assert_usable(values, linear):
    scale = Scale.of(values, linear=linear)
    assert 0 < scale.unit < np.inf
    assert 0 < scale.step < np.inf
    assert (np.diff([scale.knots, scale.heights]) > 0).all()
    assert (scale.lowest, scale.highest) == (values.min(), values.max())
    assert (np.diff(scale.forward(np.sort(values))) >= 0).all()
    scores = scale.scores(values, 1)
    assert np.isfinite(scores**2).all()
    assert (scale.forward(values, -0.5) - scale.blur / 2 <= scores).all()
    assert (scores <= scale.forward(values, 0.5) + scale.blur / 2).all()


@pytest.mark.parametrize("name", COLUMNS)
def test_a_scale_increases_and_scores_stay_within_their_intervals(name, linear):
    assert_usable(COLUMNS[name], linear)


@given(values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=30))
def test_any_finite_column_has_a_scale(values, linear):
    assert_usable(np.array(values), linear)


@pytest.mark.parametrize("name", ["normal", "skewed", "whole", "huge", "tiny", "tiny differences"])
def test_the_inverse_undoes_a_scale_within_and_beyond_the_data(name, linear):
    values = COLUMNS[name]
    scale, span = Scale.of(values, linear=linear), np.ptp(values)
    points = np.concatenate([values, values - 2 * span, values + 2 * span])
    np.testing.assert_allclose(scale.inverse(scale.forward(points)), points, 1e-15, span * 1e-12)


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_scores_do_not_depend_on_the_unit(factor, linear):
    plain, scaled = (Scale.of(v, linear=linear).scores(v, 1) for v in (NORMAL, NORMAL * factor))
    np.testing.assert_allclose(scaled, plain, atol=1e-9)


def test_only_the_blended_scale_tames_skew(linear):
    values = np.exp(NORMAL)
    skew = stats.skew(Scale.of(values, linear=linear).forward(values))
    assert skew == pytest.approx(stats.skew(values)) if linear else skew < stats.skew(values) / 2


def test_equal_values_are_spread_evenly_over_their_interval(linear):
    values = np.repeat([0.0, 1.0, 2.0], 2000)
    scale = Scale.of(values, linear=linear)
    assert scale.whole
    offsets = scale.inverse(scale.scores(values, 5)) - values
    assert stats.kstest(offsets, "uniform", (-0.5, 1)).pvalue > 0.001


def test_some_cells_get_the_scores_that_they_have_among_all(linear):
    values, cells = COLUMNS["whole"], np.array([400, 3, 17])
    scale = Scale.of(values, linear=linear)
    assert scale.scores(values[cells], 9, cells).tolist() == scale.scores(values, 9)[cells].tolist()
    assert (scale.scores(values, 9) != scale.scores(values, 10)).all()
