"""Every type and unit of time, in a machine far from UTC."""

import os
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hirmdb
from hirmdb.sklearn import HirmImputer

QUICK = {"chains": 1, "sweeps": 4, "threads": 1}
UNITS = ("s", "ms", "us", "ns")
STEPS = [timedelta(seconds=61 * step) for step in range(30)]
# The half hour lies in the one that New York's clocks skip.
MOMENTS = [datetime(2021, 3, 14, 2, 10) + step for step in STEPS]
INSTANTS = [moment.replace(tzinfo=UTC) for moment in MOMENTS]
LENGTHS = [timedelta(hours=25) + step for step in STEPS]
TIMES = [moment.time() for moment in MOMENTS]
DAYS = [date(1969, 12, 20) + timedelta(days) for days in range(30)]


def gappy(values):
    return [*values[:15], None, *values[16:]]


def arrow_columns():
    kinds = {pa.date32(): DAYS, pa.date64(): DAYS}
    for unit in UNITS:
        kinds[pa.timestamp(unit)] = MOMENTS
        kinds |= {pa.timestamp(unit, zone): INSTANTS for zone in ("UTC", "Asia/Tokyo", "-03:30")}
        kinds[pa.duration(unit)] = LENGTHS
        kinds[(pa.time32 if unit in ("s", "ms") else pa.time64)(unit)] = TIMES
    return {str(kind): pa.array(gappy(values), kind) for kind, values in kinds.items()}


def arrow_frame():
    columns = arrow_columns()
    lengths = pa.array(gappy([timedelta(hours=1)] * 30))
    instants = pa.array(gappy(INSTANTS[:1] * 30), pa.timestamp("ns", "Asia/Tokyo"))
    coded = {"lengths": lengths.dictionary_encode(), "instants": instants.dictionary_encode()}
    return pa.table(columns | coded)


def polars_frame():
    return pl.from_arrow(pa.table({n: c for n, c in arrow_columns().items() if "03:30" not in n}))


def pandas_frame():
    table = pa.table(arrow_columns())
    zoned = [instant.astimezone(ZoneInfo("Asia/Tokyo")) for instant in INSTANTS]
    objects = [pd.Series(gappy(values), dtype=object) for values in (MOMENTS, zoned, LENGTHS)]
    backed = table.to_pandas(types_mapper=pd.ArrowDtype).add_suffix(" in Arrow")
    return pd.concat([table.to_pandas(), backed, *objects], axis=1)


def columns_of(frame):
    if isinstance(frame, pd.DataFrame):
        return [(column.dtype, column.tolist()) for _, column in frame.items()]
    if isinstance(frame, pl.DataFrame):
        return [(column.dtype, column.to_list()) for column in frame]
    return [(column.type, column.to_pylist()) for column in frame.columns]


def check_every_library():
    for frame in (arrow_frame(), polars_frame(), pandas_frame()):
        filled = hirmdb.impute(frame, **QUICK)
        for (kind, old), (new_kind, new) in zip(columns_of(frame), columns_of(filled), strict=True):
            assert (new_kind, new[:15], new[16:]) == (kind, old[:15], old[16:])
            assert old[0] <= new[15] <= old[-1], (kind, new[15])


def test_times_are_filled_within_their_range_in_any_zone_and_calendar():
    code = f"import runpy; runpy.run_path({__file__!r})['check_every_library']()"
    machine = os.environ | {"TZ": "America/New_York", "LC_ALL": "th_TH.UTF-8"}
    done = subprocess.run([sys.executable, "-c", code], env=machine, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("kind", ["M8[D]", "M8[m]", "M8[ns]", "m8[h]", "m8[ns]"])
def test_a_matrix_of_times(kind):
    matrix = (np.arange(1000, 1030)[:, None] * (10**9 if "ns" in kind else 1)).astype(kind)
    matrix[15] = "NaT"
    filled = hirmdb.impute(matrix, **QUICK)
    assert filled.dtype == matrix.dtype
    assert matrix[0] <= filled[15] <= matrix[-1]


def test_an_imputer_takes_times_in_another_unit_and_zone_than_it_learnt():
    frame = pd.DataFrame({"took": gappy(LENGTHS), "at": gappy(INSTANTS)})
    learnt = frame.astype({"took": "m8[ns]", "at": "datetime64[ns, UTC]"})
    asked = frame.astype({"took": "m8[s]", "at": "datetime64[ms, Asia/Tokyo]"})
    filled = HirmImputer(**QUICK).fit(learnt).transform(asked)
    assert filled.dtypes.equals(asked.dtypes)
    assert LENGTHS[0] <= filled["took"][15] <= LENGTHS[-1]
    assert INSTANTS[0] <= filled["at"][15] <= INSTANTS[-1]


def test_local_midnights_get_midnights_though_the_clocks_change():
    days = pd.date_range("2021-03-10", periods=30, tz="Europe/Berlin")
    frame = pd.DataFrame({"day": gappy(list(days))})
    assert hirmdb.impute(frame, **QUICK)["day"][15] in days
    assert HirmImputer(**QUICK).fit(frame).transform(frame[15:16])["day"][15] in days
