"""Chains on threads, which share one copy of the observations."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from hirmdb.core.sampler.runner import Runner
from hirmdb.core.system import Fit


def run_on_threads(
    runners: Sequence[Runner],
    threads: int,
    deadline: float | None,
    progress: Callable[[float], None],
) -> list[Fit]:
    """The calling thread only waits, so Ctrl-C reaches it at once."""

    def run(number: int) -> Fit | None:
        if deadline is None:
            return runners[number].run()
        left = deadline - time.monotonic()
        if left <= 0 and number > 0:
            return None
        rounds = math.ceil(len(runners) / threads) - number // threads
        return runners[number].run(max(left, 1e-9) / rounds)

    pool = ThreadPoolExecutor(threads, thread_name_prefix="hirmdb-chain")
    try:
        futures = [pool.submit(run, number) for number in range(len(runners))]
        pending = set(futures)
        while pending:
            finished, pending = wait(pending, 0.1, FIRST_EXCEPTION)
            for future in finished:
                future.result()
            progress(sum(min(runner.done, 1) for runner in runners) / len(runners))
        return [fit for future in futures if (fit := future.result()) is not None]
    finally:
        for runner in runners:
            runner.halt()
        pool.shutdown(wait=False, cancel_futures=True)
