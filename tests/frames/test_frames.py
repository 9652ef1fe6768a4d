"""hirmdb.impute on pandas, Polars and Arrow."""

import uuid
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from polars.testing import assert_series_equal

import hirmdb

QUICK = {"chains": 2, "sweeps": 10}
GAPS = [0, 7]
MOMENTS = [datetime(2020, 1, 1, 1, 2, 3), datetime(2021, 6, 1)]
ZONED = [moment.replace(tzinfo=UTC) for moment in MOMENTS]
DAYS = [date(2020, 1, 1), date(2021, 6, 1)]
SPANS = [timedelta(hours=1), timedelta(days=2)]
DECIMALS = [Decimal("1.25"), Decimal("30.10")]
UUIDS = [uuid.UUID(int=1), uuid.UUID(int=2)]


def gappy(pair):
    return [None if at in GAPS else pair[at % 2] for at in range(24)]


def pets():
    rng = np.random.default_rng(0)
    dog = np.arange(80) % 2
    frame = pd.DataFrame(
        {
            "species": np.where(dog, "dog", "cat"),
            "mass": 4 + 20 * dog + rng.normal(size=80),
            "height": 25 + 40 * dog + rng.normal(size=80),
        }
    )
    frame.loc[[0, 1], "species"] = None
    frame.loc[[2, 3], "mass"] = np.nan
    return frame


def test_gaps_are_filled_from_the_rest_of_the_row():
    filled = hirmdb.impute(pets(), chains=2, sweeps=30)
    assert filled.species[:2].tolist() == ["cat", "dog"]
    assert filled.mass[2:4].tolist() == pytest.approx([4, 24], abs=3)


def test_the_result_depends_on_the_seed_but_not_the_library_or_the_order_of_rows():
    frame = pets()
    masses = hirmdb.impute(frame, **QUICK).mass.tolist()
    assert hirmdb.impute(pl.from_pandas(frame), **QUICK)["mass"].to_list() == masses
    assert hirmdb.impute(pa.record_batch(frame), **QUICK)["mass"].to_pylist() == masses
    assert hirmdb.impute(frame[::-1], **QUICK).mass.tolist() == pytest.approx(masses[::-1])
    assert hirmdb.impute(frame, seed=1, **QUICK).mass.tolist() != masses


def test_pandas_keeps_its_dtypes_index_and_observed_values():
    columns = {
        "float32": [0.1, 2.7],
        "float16": [0.5, 2.5],
        "Float64": [1e300, -1e300],
        "Int8": [-128, 127],
        "Int64": [2**63 - 1, 2**62 + 1],
        "UInt64": [2**64 - 1, 3],
        "boolean": [True, False],
        "string": ["nan", "NULL"],
        "category": ["007", "7"],
        "datetime64[ns]": [pd.Timestamp("2020-01-01 00:00:00.000000001"), MOMENTS[1]],
        "datetime64[s]": MOMENTS,
        "datetime64[ms, Europe/Berlin]": ZONED,
        "timedelta64[ns]": SPANS,
        "period[M]": ["2020-01", "2020-05"],
        "int32[pyarrow]": [1, 50],
        "Sparse[float]": [0.5, 2.5],
        pd.CategoricalDtype([30, 20, 10], ordered=True): [10, 30],
    }
    series = [pd.Series(gappy(pair), dtype=dtype) for dtype, pair in columns.items()]
    pairs = (DAYS, DECIMALS, UUIDS, [True, False], [7, "7"], [10**30, 1], ["a", "b"])
    series += [pd.Series(gappy(pair), dtype=object) for pair in pairs]
    series.append(pd.cut(pd.Series(gappy([1, 9]), dtype=float), 3))
    frame = pd.concat(series, axis=1)
    frame.index = pd.MultiIndex.from_arrays([list("ab") * 12, [5] * 24], names=["x", "y"])
    before = frame.copy()

    filled = hirmdb.impute(frame, **QUICK)

    observed = np.delete(np.arange(24), GAPS)
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_frame_equal(filled.iloc[observed], frame.iloc[observed], check_exact=True)
    assert filled.index.equals(frame.index)
    assert filled.notna().to_numpy().all()
    for _, column in filled.loc[:, filled.dtypes == np.dtype(object)].items():
        assert set(map(type, column)) == set(map(type, column.iloc[observed]))


def test_polars_keeps_its_dtypes_and_observed_values():
    columns = [
        (pl.Float32, [0.1, 2.7]),
        (pl.UInt8, [0, 255]),
        (pl.Int128, [10**30, 1]),
        (pl.Boolean, [True, False]),
        (pl.String, ["1E5", "nan"]),
        (pl.Categorical, ["a", "b"]),
        (pl.Enum(["z", "b", "a"]), ["a", "b"]),
        (pl.Decimal(6, 2), DECIMALS),
        (pl.Date, DAYS),
        (pl.Time, [time(1), time(2, 3)]),
        (pl.Datetime("ns", "Asia/Tokyo"), ZONED),
        (pl.Datetime("ms"), MOMENTS),
        (pl.Duration("ms"), SPANS),
    ]
    frame = pl.DataFrame([pl.Series(str(t), gappy(pair), t) for t, pair in columns])
    filled = hirmdb.impute(frame, **QUICK)
    assert filled.schema == frame.schema
    for old, new in zip(frame.get_columns(), filled.get_columns(), strict=True):
        assert new.null_count() == 0
        assert_series_equal(new.filter(old.is_not_null()), old.drop_nulls(), check_exact=True)


def test_arrow_keeps_its_schema_and_observed_values():
    columns = [
        (pa.uint16(), [0, 500]),
        (pa.string_view(), ["a", "b"]),
        (pa.dictionary(pa.int8(), pa.string(), ordered=True), ["b", "a"]),
        (pa.dictionary(pa.int32(), pa.int64()), [10, 30]),
        (pa.run_end_encoded(pa.int32(), pa.string()), ["a", "b"]),
        (pa.decimal128(6, 2), DECIMALS),
        (pa.decimal256(50, 2), DECIMALS),
        (pa.date64(), DAYS),
        (pa.time32("s"), [time(1), time(2, 3)]),
        (pa.timestamp("s", "UTC"), ZONED),
        (pa.uuid(), [value.bytes for value in UUIDS]),
    ]
    half = pa.table({str(t): pa.array(gappy(pair), t) for t, pair in columns}, metadata={"a": "b"})
    table = pa.concat_tables([half, half])
    filled = hirmdb.impute(table, **QUICK)
    assert filled.schema.equals(table.schema, check_metadata=True)
    for old, new in zip(table.to_pylist(), filled.to_pylist(), strict=True):
        assert None not in new.values()
        assert all(old[name] in (None, value) for name, value in new.items())


def test_labels_need_not_be_names_that_sql_could_take():
    labels = ["a", "A", "a", 3, ("x", 1), "", 'x"); DROP TABLE frame; --']
    frame = pd.DataFrame(np.tile(pets().mass.to_numpy(), (7, 1)).T, columns=labels)
    with pytest.warns(hirmdb.DataWarning):
        filled = hirmdb.impute(frame, ignore=[3], **QUICK)
    assert list(filled.columns) == labels
    assert filled.isna().sum().tolist() == [0, 0, 0, 2, 0, 0, 0]


def test_polars_names_are_not_patterns():
    frame = pl.DataFrame({"^a$": [1.5, None], "*": ["x", None]})
    assert hirmdb.impute(frame, **QUICK).row(1, named=True) == {"^a$": 1.5, "*": "x"}
    assert frame.row(1) == (None, None)


def test_what_cannot_be_modelled_comes_back_as_it_was_with_a_warning():
    frame = pets()
    frame["empty"] = np.nan
    frame["nested"] = [None] + [[at] for at in range(79)]
    frame["remark"] = [None] + [
        f"a long remark on the pet that has number {at}" for at in range(79)
    ]
    with pytest.warns(hirmdb.DataWarning) as caught:
        filled = hirmdb.impute(frame, **QUICK)
    pd.testing.assert_frame_equal(filled.iloc[:, 3:], frame.iloc[:, 3:])
    assert all(name in " ".join(str(w.message) for w in caught) for name in frame.columns[3:])


def test_small_and_degenerate_frames():
    constant = hirmdb.impute(pd.DataFrame({"a": [2.5, None, 2.5], "b": ["x", None, "x"]}), **QUICK)
    assert constant.iloc[1].tolist() == [2.5, "x"]
    assert hirmdb.impute(pl.DataFrame({"a": [1.5, np.nan, 2.5]}), **QUICK)["a"].is_finite().all()
    one_row = pd.DataFrame({"a": [1.5], "b": ["x"]})
    pd.testing.assert_frame_equal(hirmdb.impute(one_row, **QUICK), one_row)


def test_types_and_options_reach_the_model():
    frame = pd.DataFrame({"zip": [10, 10, 10, 90, 90, None], "b": [0.5] * 6})
    filled = hirmdb.impute(frame, types={"zip": "category"}, independent=[["zip", "b"]], **QUICK)
    assert filled.zip[5] == 10


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (pets()[:0], {}, "no rows"),
        (pd.DataFrame(), {}, "no columns"),
        (pd.DataFrame({"mass": [1.5, np.inf, None]}), {}, "mass"),
        (pets().mass, {}, "to_frame"),
        ("pets.csv", {}, "hirmdb impute"),
        (pets(), {"sweps": 3}, "sweeps"),
        (pets(), {"ignore": ["mas"]}, "Did you mean 'mass'"),
        (pets(), {"types": {"mass": "real); --"}}, "no type named"),
    ],
)
def test_mistakes_are_named(frame, options, message):
    with pytest.raises(hirmdb.Error, match=message):
        hirmdb.impute(frame, **options)
