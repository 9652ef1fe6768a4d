"""Chains on a real cluster, which these tests start on the loopback interface."""

import os
import signal
import socket
import sys
import threading
import time
from dataclasses import replace

import pytest
from sampler_checks import assert_same, assert_sound
from sampler_systems import mixed

import hirmdb
from hirmdb.core.sampler import Settings, fit, on_dask

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

SYSTEM = mixed()
BRIEF = Settings(chains=4, sweeps=20, seed=3)
ENDLESS = Settings(chains=2, sweeps=10**8)


def local_cluster(workers, **options):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **options,
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def on(client, settings):
    return replace(settings, scheduler=client.scheduler.address)


def busy_workers(client):
    """The process numbers of the workers on which a chain is running."""

    def look():
        running = any(each.name.startswith("hirmdb-chain") for each in threading.enumerate())
        return running and os.getpid()

    return [pid for pid in client.run(look).values() if pid]


def eventually(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.1)
    return False


def test_a_cluster_gives_the_fit_that_threads_give(client):
    local = fit(SYSTEM, BRIEF)
    assert_same(fit(SYSTEM, on(client, BRIEF)), local)
    resume = local.samples[-2:]
    assert_same(fit(SYSTEM, on(client, BRIEF), resume=resume), fit(SYSTEM, BRIEF, resume=resume))


def test_the_option_reaches_the_cluster_from_sql(client, world):
    tasks = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    scheduler = f", scheduler = '{client.scheduler.address}'"
    answers = []
    for option in ("", scheduler):
        world.execute(
            f"CREATE OR REPLACE MODEL m FROM countries WITH (sweeps = 10, chains = 2{option})"
        )
        answers.append(world.execute("SELECT * FROM DEPENDENCE() ORDER BY ALL").fetchall())
    assert answers[0] == answers[1]
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) == tasks + 3


def test_each_worker_gets_the_data_once(client):
    client.run(lambda dask_worker: dask_worker.transfer_incoming_log.clear())
    fit(SYSTEM, on(client, Settings(chains=8, sweeps=20)))
    logs = client.run(lambda dask_worker: [e["keys"] for e in dask_worker.transfer_incoming_log])
    # One worker has it from the scheduler, and the other fetches it from the first.
    [fetched] = [key for log in logs.values() for keys in log for key in keys]
    assert fetched.startswith("hirmdb-data")


def test_seconds_end_the_chains_on_a_cluster(client):
    assert_sound(SYSTEM, fit(SYSTEM, on(client, replace(ENDLESS, seconds=0.5))))


def test_progress_comes_from_running_chains_and_an_interrupt_halts_them(client):
    def interrupt(share):
        if share > 0:
            assert share < 0.5
            assert eventually(lambda: len(busy_workers(client)) == 2)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(SYSTEM, on(client, replace(ENDLESS, seconds=200)), progress=interrupt)
    assert eventually(lambda: not busy_workers(client))


def test_a_mistake_found_on_a_worker_is_the_usual_error(client):
    clash = replace(BRIEF, dependent=((0, 1),), independent=((0, 1),))
    with pytest.raises(hirmdb.Error, match="Drop one of the options"):
        fit(SYSTEM, on(client, clash))


def test_a_killed_worker_changes_nothing(client):
    settings, killed = Settings(chains=2, sweeps=500), []

    def kill(_):
        if not killed and (busy := busy_workers(client)):
            killed.append(busy[0])
            os.kill(busy[0], getattr(signal, "SIGKILL", signal.SIGTERM))

    survived = fit(SYSTEM, on(client, settings), progress=kill)
    assert killed
    assert_same(survived, fit(SYSTEM, settings))


def test_a_scheduler_that_goes_away_is_an_error():
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "5s"})  # a quicker teardown
    with impatient, local_cluster(1, processes=False) as cluster:
        settings = replace(ENDLESS, scheduler=cluster.scheduler_address)
        with pytest.raises(hirmdb.Error, match="stopped answering"):
            fit(SYSTEM, settings, progress=lambda _: cluster.sync(cluster.scheduler.close))


def test_a_scheduler_without_workers_is_an_error(monkeypatch):
    monkeypatch.setattr(on_dask, "_PATIENCE", 2)
    with local_cluster(0) as cluster, pytest.raises(hirmdb.Error, match="has no workers"):
        fit(SYSTEM, replace(BRIEF, scheduler=cluster.scheduler_address))


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "nonsense://127.0.0.1:{}"])
def test_an_unreachable_scheduler_is_an_error(form, monkeypatch):
    monkeypatch.setattr(on_dask, "_PATIENCE", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        address = form.format(own.getsockname()[1])
    with pytest.raises(hirmdb.Error, match=f"{address}.* cannot be reached"):
        fit(SYSTEM, replace(BRIEF, scheduler=address))


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(hirmdb.Error, match=r"hirmdb\[dask\]"):
        fit(SYSTEM, replace(BRIEF, scheduler="inproc://unused"))
