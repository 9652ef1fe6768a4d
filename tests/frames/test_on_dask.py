"""Dask's frames, on a real cluster that these tests start on the loopback interface."""

import numpy as np
import pandas as pd
import pytest

import hirmdb
from hirmdb.frames import on_dask

dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")

QUICK = {"chains": 2, "sweeps": 20, "threads": 1}


@pytest.fixture(scope="module", autouse=True)
def client():
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def pets(rows=600):
    """The dogs come last, and one partition knows no kind."""
    dog = np.arange(rows) >= rows / 2
    noise = np.random.default_rng(0).normal(size=rows)
    truth = pd.DataFrame({"kind": np.where(dog, "dog", "cat"), "mass": 5 + 20 * dog + noise})
    frame = truth.copy()
    frame.loc[: rows // 4, "kind"] = None
    frame.loc[rows // 3 :: 5, "mass"] = np.nan
    return dd.from_pandas(frame, npartitions=4), truth


def test_a_sample_is_fitted_once_and_the_workers_fill_every_partition(client, monkeypatch):
    fits, full_fit = [], hirmdb.core.sampler.fit

    def counted(system, *arguments, **more):
        fits.append(system.sizes[0])
        return full_fit(system, *arguments, **more)

    monkeypatch.setattr("hirmdb.core.sampler.fit", counted)
    monkeypatch.setattr(on_dask, "MOST_ROWS", 240)
    frame, truth = pets()
    with pytest.warns(hirmdb.DataWarning, match="a sample of 240 of the 600 rows"):
        lazy = hirmdb.impute(frame, **QUICK)
    assert lazy.divisions == frame.divisions
    held = lazy.persist()
    distributed.wait(held)
    assert sum(map(bool, client.who_has(distributed.futures_of(held)).values())) == 4
    filled = held.compute()
    assert filled.dtypes.equals(frame.dtypes)
    assert filled["kind"].tolist() == truth["kind"].tolist()
    assert (filled["mass"] - truth["mass"]).abs().max() < 4
    assert fits == [240]


def test_draws_differ_between_partitions_that_are_alike():
    part = pd.DataFrame({"mass": [*np.random.default_rng(0).normal(size=30), np.nan]})
    frame = dd.from_pandas(pd.concat([part, part], ignore_index=True), npartitions=2)
    draws = hirmdb.impute(frame, draws=2, confidence=True, **QUICK)
    assert list(draws[0].columns) == ["mass", "mass_confidence"]
    assert len({mass for draw in draws for mass in draw["mass"].compute()[[30, 61]]}) == 4


def test_an_empty_partition_stays_empty():
    frame = pets(60)[0]
    filled = hirmdb.impute(frame[frame["mass"].fillna(20) > 10], **QUICK).compute()
    assert filled.notna().all(axis=None)
