"""How time and memory grow with the data, and what small things cost."""

import argparse
import json
from collections.abc import Iterator, Sequence

from benchmarks import processes
from benchmarks.common import Table, add_names, figure


def job(name: str, *arguments: object) -> dict[str, float]:
    """The figures of one of `benchmarks.workloads`, with its peak memory."""
    run = processes.python("-m", "benchmarks.workloads", name, json.dumps(arguments))
    return {**json.loads(run.lines[-1]), "megabytes": run.megabytes}


def sized(arguments: argparse.Namespace, size: int) -> int:
    return max(round(size * arguments.size), 100)


def _tenfold(arguments: argparse.Namespace, name: str, *rest: object) -> Iterator[dict[str, float]]:
    """A job at two sizes. `extra` is its memory above that of the same job on next to nothing."""
    least, small = job(name, 100, *rest)["megabytes"], sized(arguments, 20_000)
    for size in (small, 10 * small):
        result = job(name, size, *rest)
        yield result | {"size": size, "extra": result["megabytes"] - least}


def _ratios(results: list[dict[str, float]], names: Sequence[str]) -> list[float | str]:
    small, large = results
    return [large[name] / small[name] if small[name] > 0 else "" for name in names]


def growth(arguments: argparse.Namespace) -> None:
    table = Table(
        "Ten times the rows of 20 mixed columns, with 2 chains of 20 sweeps",
        *("Rows", "Fit, CPU s", "Peak MB", "MB above 100 rows"),
    )
    results, costs = [], ("cpu", "megabytes", "extra")
    for result in _tenfold(arguments, "rows", 2, 20, False):
        results.append(result)
        table.row(f"{result['size']:,}", *(result[name] for name in costs))
    table.row("ratio", *_ratios(results, costs))


def links(arguments: argparse.Namespace) -> None:
    table = Table(
        "Ten times the links in 10 planted communities, with 2 chains of 20 sweeps",
        *("Entities", "Links", "Fit, s", "Fit, CPU s", "Peak MB", "MB above 100 entities"),
        *("SIMILARITY within", "Across"),
    )
    results, costs = [], ("links", "wall", "cpu", "megabytes", "extra")
    for result in _tenfold(arguments, "graph"):
        results.append(result)
        similarities = (f"{result[name]:.3f}" for name in ("within", "across"))
        table.row(f"{result['size']:,}", *(float(result[name]) for name in costs), *similarities)
    table.row("ratio", *_ratios(results, costs))


def million(arguments: argparse.Namespace) -> None:
    size = sized(arguments, 1_000_000)
    table = Table(
        f"Filling {size:,} rows of 20 mixed columns",
        *("Method", "Seconds", "Peak MB", "Over hirmdb's time", "Note"),
    )
    ours = job("rows", size, None, None, True)
    seconds = ours["wall"] + ours["impute"]
    table.row("hirmdb", seconds, ours["megabytes"], 1, f"{figure(ours['impute'])} s are IMPUTE")
    peer = job("boosting", size, arguments.peer_factor * seconds)
    bound = "" if peer["finished"] else "over "
    table.row(
        "IterativeImputer with histogram gradient boosting",
        *(bound + figure(peer["wall"]), peer["megabytes"], bound + figure(peer["wall"] / seconds)),
        "" if peer["finished"] else f"stopped after {peer['fits']} of at most 200 regressions",
    )


def _against(title: str) -> Table:
    return Table(title, "What", "ms", "Against", "ms", "Ratio")


def _row(table: Table, what: str, ours: float, against: str, theirs: float) -> None:
    table.row(what, 1e3 * ours, against, 1e3 * theirs, ours / theirs)


def predict(arguments: argparse.Namespace) -> None:
    table, calls = _against("Predicting links"), sized(arguments, 1_000_000)
    result = job("predictions", sized(arguments, 20_000), calls)
    what = f"{calls:,} calls of `PREDICT(r(a, b))`"
    _row(table, what, result["ours"], "a hash join to stored answers", result["theirs"])


def _process(*arguments: str) -> float:
    return min(processes.python(*arguments).wall for _ in range(3))


def start(_: argparse.Namespace) -> None:
    table, imports = _against("Starting"), "import duckdb, numpy, sqlglot"
    python = _process("-c", "pass")
    importing, result = _process("-c", imports) - python, job("penguins")
    for which in ("first", "second"):
        what = f"the {which} `CREATE MODEL` on penguins"
        _row(table, what, result[which], f"`{imports}`", importing)
    _row(table, "`hirmdb --help`", _process("-m", "hirmdb", "--help"), "`python -c pass`", python)


def plain(arguments: argparse.Namespace) -> None:
    table = _against("Plain SQL through hirmdb")
    heavy = f"SELECT count(DISTINCT range % 1000) FROM range({sized(arguments, 5_000_000)})"
    for query, repeats in (("SELECT 1", 200), (heavy, 3)):
        result = job("plain", query, repeats)
        _row(table, f"`{query}`", result["ours"], "DuckDB itself", result["theirs"])


def refit(_: argparse.Namespace) -> None:
    table = Table(
        "`FIT MODEL` after 1% more rows, beside a fresh fit",
        *("Table", "Seconds", "Fresh", "Ratio", "Test log-likelihood", "Fresh"),
    )
    for name in ("penguins", "titanic", "satellites"):
        result = job("refit", name)
        times = result["continued"], result["fresh"]
        scores = (f"{result[f'{which} score']:.2f}" for which in ("continued", "fresh"))
        table.row(name, *times, times[0] / times[1], *scores)


def interrupt(arguments: argparse.Namespace) -> None:
    size = sized(arguments, 1_000_000)
    table = Table(f"Ctrl-C during a fit of {size:,} rows", "After, s", "Returns in, s")
    for moment, seconds in job("interrupts", size).items():
        if moment != "megabytes":
            table.row(moment, seconds)


PARTS = {
    "start": start,
    "plain": plain,
    "predict": predict,
    "refit": refit,
    "interrupt": interrupt,
    "rows": growth,
    "links": links,
    "million": million,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_names(parser, "parts", PARTS)
    parser.add_argument("--size", type=float, default=1, help="multiplies the size of all data")
    parser.add_argument(
        "--peer-factor", type=float, default=10, help="stop the peer at this times hirmdb's time"
    )
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)


if __name__ == "__main__":
    main()
