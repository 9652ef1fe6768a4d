"""hirmdb run: one chain over the files of the paper's program."""

import argparse
import sys
import time
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from hirmdb.base.errors import DataWarning, Error
from hirmdb.files.atomic import check_writable, replacing

if TYPE_CHECKING:
    from hirmdb.core.sampler import Chain


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("base", metavar="BASE", help="reads BASE.schema and BASE.obs, and writes BASE.SEED.MODE")
    add("--mode", choices=("hirm", "irm"), default="hirm", help="irm has one subsystem")
    add("--seed", type=int, default=10, metavar="N", help="default: 10")
    add("--iters", type=int, default=10, metavar="N", help="how many sweeps; default: 10")
    add("--timeout", type=float, default=0, metavar="S", help="begin no sweep after S seconds")
    add("--load", type=Path, metavar="FILE", help="start from a .hirm or .irm file")
    add("--verbose", action="store_true", help="print seconds and log score after each sweep")


def run(arguments: argparse.Namespace) -> None:
    from hirmdb.core.sampler import Chain
    from hirmdb.core.sampler.settings import Settings
    from hirmdb.files.paper.clusters import format_clusters, read_start
    from hirmdb.files.paper.observations import read_observations

    for name in ("seed", "iters", "timeout"):
        if not getattr(arguments, name) >= 0:
            raise Error(f"--{name} takes a number from 0 up, not {getattr(arguments, name)}.")
    base, mode = arguments.base, arguments.mode
    observations = read_observations(Path(f"{base}.schema"), Path(f"{base}.obs"))
    if observations.unobserved:
        names = ", ".join(observations.unobserved)
        warnings.warn(f"{base}.obs has no cell of {names}.", DataWarning, stacklevel=1)
    output = Path(f"{base}.{arguments.seed}.{mode}")
    check_writable(output)
    start = read_start(arguments.load, observations) if arguments.load else None
    if start and mode == "irm" and start.subsystems.max() > 0:
        raise Error(f"{arguments.load} has several subsystems. Load it with --mode hirm.")
    settings = Settings(seed=arguments.seed, structure=mode, numbers="plain")
    chain = Chain(observations.system, settings, start=start)
    _sweep(chain, arguments.iters, arguments.timeout, verbose=arguments.verbose)
    clusters = format_clusters(chain.sample(), observations, mode)
    with replacing(output) as file:
        file.write(clusters)
    print(f"Saved {output}", file=sys.stderr)


def _sweep(chain: "Chain", sweeps: int, timeout: float, *, verbose: bool) -> None:
    """The seconds that are printed leave out scoring, as those of the paper's program do."""
    began, sweeping = time.perf_counter(), 0.0
    for done in range(sweeps):
        now = time.perf_counter()
        if timeout and done and now - began > timeout:
            print(f"Timeout after {now - began:.2f} s and {done} sweeps.", file=sys.stderr)
            return
        chain.sweep()
        sweeping += time.perf_counter() - now
        if verbose:
            print(f"{sweeping:f} {chain.sample().log_score:f}", flush=True)
