"""Time and memory of `hirmdb run` beside the paper's C++ program, in turn on the same files.

The reference is timed by the CPU and hirmdb by the clock, so a busy machine counts against hirmdb.
"""

import argparse
import math
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks import processes, twenty
from benchmarks.common import Table, add_names, data
from hirmdb.files.paper.clusters import read_clusters

NATIONS = ("nations.unary", "nations.binary")
NATIONS_SECONDS = 5  # they have no test rows, so only sweeps are timed
LADDER = [2**step for step in range(8)]


@dataclass(frozen=True)
class Chain:
    sweeps: int
    sweep: float  # seconds, on average after the first
    megabytes: float


def write(name: str, folder: Path) -> Path:
    """Write the .schema and .obs files, and return their path without the extension."""
    if name in NATIONS:
        for extension in ("schema", "obs"):
            shutil.copy(data("reference", f"{name}.{extension}"), folder)
        return folder / name
    train, _ = twenty.read(name)
    with open(folder / f"{name}.schema", "w") as schema, open(folder / f"{name}.obs", "w") as obs:
        for attribute, column in enumerate(train.T.tolist()):
            schema.write(f"bernoulli {attribute} row\n")
            obs.writelines(f"{value} {attribute} {row}\n" for row, value in enumerate(column))
    return folder / name


def mode(base: Path) -> str:
    """The binary form of Nations is the paper's example of one IRM."""
    return "irm" if base.name == "nations.binary" else "hirm"


def flags(base: Path, sweeps: int) -> list[str]:
    return [f"--mode={mode(base)}", "--seed=1", f"--iters={sweeps}", str(base)]


def reference(binary: Path, base: Path, seconds: float) -> Chain:
    """It does not count its sweeps, so a run of one sweep says how many fill the time."""
    first = processes.run(binary, *flags(base, 1))
    moments = {line.split()[0]: at for line, at in zip(first.lines, first.moments, strict=True)}
    estimate = (moments["saving"] - moments["inferring"]) * first.cpu / first.wall
    sweeps = max(math.ceil(seconds / max(estimate, 1e-3)), 2)
    whole = processes.run(binary, *flags(base, sweeps))
    return Chain(sweeps, (whole.cpu - first.cpu) / (sweeps - 1), whole.megabytes)


def ours(base: Path, sweeps: int) -> tuple[list[float], float]:
    """The seconds up to the end of each sweep, and the peak memory."""
    run = processes.python("-m", "hirmdb", "run", "--verbose", *flags(base, sweeps))
    return [float(line.split()[0]) for line in run.lines], run.megabytes


def saved_score(base: Path, train: twenty.Matrix, test: twenty.Matrix) -> float:
    """The mean test log-likelihood of the state that the last run saved."""
    total = 0.0
    for subsystem in read_clusters(Path(f"{base}.1.hirm")).values():
        columns, rows = list(map(int, subsystem.relations)), np.zeros(len(train), np.intp)
        for number, cluster in enumerate(subsystem.clusters):
            rows[list(map(int, cluster.entities))] = number
        apart = np.arange(len(columns))
        total += twenty.new_rows(train[:, columns], test[:, columns], rows, apart).mean()
    return total


def race(base: Path, seconds: float) -> list[object]:
    """Double the sweeps until they reach the score of the state that the reference saved."""
    matrices = twenty.read(base.name)
    target = saved_score(base, *matrices)

    def by_run(sweeps: int) -> tuple[float, float]:
        return ours(base, sweeps)[0][-1], saved_score(base, *matrices)

    def by_sql(sweeps: int) -> tuple[float, float]:
        result = twenty.hirm(*matrices, chains=1, sweeps=sweeps)
        return result.fit.wall, result.score

    twenty.hirm(*(matrix[:20] for matrix in matrices), chains=1, sweeps=2)  # warms up
    cells: list[object] = [base.name, f"{target:.2f}", seconds]
    for attempt in (by_run, by_sql):
        took = next((took for took, score in map(attempt, LADDER) if score >= target), None)
        cells += [took, seconds / took] if took else [f"not in {LADDER[-1]} sweeps", ""]
    return cells


def compare(arguments: argparse.Namespace, folder: Path) -> None:
    idle = processes.python("-c", "import hirmdb").megabytes
    table = Table(
        f"One sweep, and peak memory (hirmdb's above the {idle:.0f} MB of `import hirmdb`)",
        *("Data", "Sweeps", "Reference, ms", "hirmdb, ms", "Times faster"),
        *("Reference, MB", "hirmdb, MB", "Times smaller"),
    )
    races, ratios = [], []
    for name in arguments.sets:
        base, is_matrix = write(name, folder), name not in NATIONS
        seconds = arguments.seconds if is_matrix else min(arguments.seconds, NATIONS_SECONDS)
        theirs = reference(arguments.reference, base, seconds)
        if is_matrix:
            races.append(race(base, theirs.sweeps * theirs.sweep))
        own = measure(base, theirs.sweeps, idle)
        ratios += [theirs.sweep / own.sweep] * is_matrix
        table.row(
            *(name, own.sweeps, 1e3 * theirs.sweep, 1e3 * own.sweep, theirs.sweep / own.sweep),
            *(theirs.megabytes, own.megabytes, theirs.megabytes / own.megabytes),
        )
    if races:
        table.row("geometric mean, without nations", "", "", "", geometric_mean(ratios))
        table = Table(
            "Time to reach the reference's test log-likelihood",
            *("Data", "Log-likelihood", "Reference, s", "`hirmdb run`, s of sweeps"),
            *("Times sooner", "`CREATE MODEL`, s in all", "Times sooner"),
        )
        for cells in races:
            table.row(*cells)


def measure(base: Path, sweeps: int, idle: float) -> Chain:
    seconds, megabytes = ours(base, sweeps)
    return Chain(sweeps, (seconds[-1] - seconds[0]) / (sweeps - 1), megabytes - idle)


def alone(arguments: argparse.Namespace, folder: Path) -> None:
    idle = processes.python("-c", "import hirmdb").megabytes
    table = Table("`hirmdb run`", "Data", "One sweep, ms", "MB above `import hirmdb`")
    for name in arguments.sets:
        own = measure(write(name, folder), arguments.sweeps, idle)
        table.row(name, 1e3 * own.sweep, own.megabytes)


def sweeps(arguments: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (compare if arguments.reference else alone)(arguments, Path(folder))


def threads(arguments: argparse.Namespace) -> None:
    table = Table(
        f"`CREATE MODEL` with two chains of {arguments.sweeps} sweeps",
        *("Data", "One thread, s", "Two threads, s", "Times faster"),
    )
    for name in (name for name in arguments.sets if name not in NATIONS):
        train, test = twenty.read(name)
        fits = [
            twenty.hirm(train, test[:1], chains=2, sweeps=arguments.sweeps, threads=count).fit.wall
            for count in (1, 2) * 3
        ]
        one, two = min(fits[::2]), min(fits[1::2])
        table.row(name, one, two, one / two)


PARTS = {"sweeps": sweeps, "threads": threads}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_names(parser, "parts", PARTS)
    add_names(parser, "--sets", twenty.NAMES + NATIONS)
    parser.add_argument("--reference", type=Path, metavar="PATH", help="the program's binary")
    parser.add_argument("--seconds", type=float, default=120, help="of its sweeps, per data set")
    parser.add_argument("--sweeps", type=int, default=100, help="where it does not set the number")
    parser.set_defaults(sets=twenty.FOUR + NATIONS)
    arguments = parser.parse_args()
    if arguments.sweeps < 2:
        parser.error("--sweeps takes 2 or more")
    for part in arguments.parts:
        PARTS[part](arguments)


if __name__ == "__main__":
    main()
