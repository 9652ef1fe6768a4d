"""Chains on a Dask cluster, one task each. A worker gets the data once, and lays it out once."""

import copy
import math
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import cycle
from typing import Any

from threadpoolctl import threadpool_limits

from hirmdb.base.errors import Error, require
from hirmdb.core.sampler.runner import Runner
from hirmdb.core.sampler.threads import run_on_threads
from hirmdb.core.system import Fit

_PATIENCE = 4  # seconds, for the scheduler to answer and then for it to have a worker
_TOPIC = "hirmdb-progress"


def run_on_dask(
    address: str,
    prepare: Callable[[], Sequence[Runner]],
    chains: int,
    deadline: float | None,
    progress: Callable[[float], None],
) -> list[Fit]:
    """`prepare` is pickled, and called on each worker. Leaving by an exception halts the chains."""
    name = uuid.uuid4().hex
    done = {f"hirmdb-chain-{number}-{name}": 0.0 for number in range(chains)}

    def hear(event: tuple[float, tuple[str, float]]) -> None:
        key, share = event[1]
        if key in done:
            done[key] = max(done[key], share)  # a chain starts over if its worker dies

    with _connected(address) as client:
        client.subscribe_topic(_TOPIC, hear)
        seats = _seats(client.nthreads())
        rounds = math.ceil(chains / len(seats))
        seconds = deadline and max(deadline - time.monotonic(), 1e-9) / rounds
        # A task and not a scatter: the scheduler keeps a copy, which outlives every worker.
        job = client.submit(copy.copy, _Job(prepare), key=f"hirmdb-data-{name}")
        futures = [
            client.submit(
                _run_chain, job, number, seconds, key=key, workers=seat, allow_other_workers=True
            )
            for (number, key), seat in zip(enumerate(done), cycle(seats))
        ]
        fits: dict[str, Fit] = {}
        while len(fits) < chains:
            time.sleep(0.05)
            for future in futures:
                if future.key not in fits and future.status not in ("pending", "lost"):
                    fits[future.key], done[future.key] = future.result(), 1.0
            progress(sum(done.values()) / chains)
        return [fits[key] for key in done]


def _seats(threads: dict[str, int]) -> list[str | None]:
    """A worker for each thread, in turns. Left alone, Dask would crowd the chains near the data."""
    turns = sorted((turn, worker) for worker, count in threads.items() for turn in range(count))
    return [worker for _, worker in turns] or [None]


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A client whose failures become Errors. Closing it cancels its tasks."""
    distributed = require("distributed", "dask", "The option scheduler")
    import dask.config

    where = f"The Dask scheduler at {address!r}"
    way_out = "or leave out the option scheduler to fit on this machine."
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise Error(
            f"{where} cannot be reached. Check that it runs and that the address is like "
            f"'tcp://host:8786', {way_out}"
        ) from error
    try:
        with suppress(TimeoutError):
            client.wait_for_workers(1, _PATIENCE)
        if not client.nthreads():
            raise Error(f"{where} has no workers. Start one with `dask worker`, {way_out}")
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            yield client
    except distributed.KilledWorker as error:
        raise Error(
            f"{where} lost every worker that ran a chain, most likely for lack of memory. "
            f"Give the workers more memory or fewer threads, {way_out}"
        ) from error
    except (OSError, CancelledError) as error:
        raise Error(f"{where} stopped answering during the fit. Try again, {way_out}") from error
    except (ImportError, RuntimeError) as error:
        raise Error(
            f"{where} could not run the chains: {error} Install this version of hirmdb on the "
            f"scheduler and on every worker, {way_out}"
        ) from error
    finally:
        with suppress(OSError):
            client.close(timeout=_PATIENCE)


class _Job:
    """What the chains on one worker share. Only the way to prepare them travels."""

    def __init__(self, prepare: Callable[[], Sequence[Runner]]) -> None:
        self._prepare = prepare
        self._runners: Sequence[Runner] = ()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Job, (self._prepare,)

    def runner(self, number: int) -> Runner:
        """A copy, since a chain whose result was lost may come to the same worker again."""
        with self._lock:
            # As on threads. Never undone, since other chains may still be running here.
            threadpool_limits(1, "blas")
            self._runners = self._runners or self._prepare()
            return copy.copy(self._runners[number])


def _run_chain(job: _Job, number: int, seconds: float | None) -> Fit:
    """On a worker. Dask cannot interrupt a running task, so this one watches for its own end."""
    from distributed import get_worker

    deadline = seconds and time.monotonic() + seconds
    worker = get_worker()
    key = worker.get_current_task()
    reported = 0.0

    def report(share: float) -> None:
        nonlocal reported
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled" or worker.status.name.startswith("clos"):
            raise CancelledError
        if share >= reported + 0.01:
            reported = share
            worker.log_event(_TOPIC, (key, share))

    [fit] = run_on_threads([job.runner(number)], 1, deadline, report)
    return fit
