"""Reproduces the paper: Table 1, held-out links, score against time, and its findings."""

import argparse
import importlib
import sys
from pathlib import Path
from unittest import mock

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from sklearn.metrics import average_precision_score

from benchmarks import twenty
from benchmarks.common import Table, add_effort, add_names, connect, data, options, timed

# The floor and the goal for the area under the precision-recall curve.
LINKS = {"nations": (0.91, 0.93), "kinship": (0.93, 0.97), "umls": (0.98, 0.99)}
FINDINGS = ("nations", "genes", "planted")


def published() -> pd.DataFrame:
    figures = pd.read_csv(data("twenty", "published.csv"), index_col="dataset")
    return figures.assign(floor=figures.paper_hirm.clip(lower=1.005 * figures.trial).round(2))


def table_1(arguments: argparse.Namespace) -> None:
    table = Table(
        "Mean test log-likelihood",
        *("Data", "hirmdb", "Paper", "Floor", "Best circuit", "Reaches"),
        *("Fit, CPU s", "Query, CPU s"),
    )
    known = published().loc[arguments.sets or list(twenty.NAMES)]
    bars = known[["paper_hirm", "floor", "best_circuit"]]
    reached, fitting, querying = 0, 0.0, 0.0
    for name, theirs in bars.iterrows():
        result = twenty.hirm(*twenty.read(name), chains=arguments.chains, sweeps=arguments.sweeps)
        passed = theirs <= round(result.score, 2)
        verdict = ", ".join(pd.Index(["paper", "floor", "circuit"])[passed]) or "none"
        scores = (f"{score:.2f}" for score in (result.score, *theirs))
        table.row(name, *scores, verdict, result.fit.cpu, result.query.cpu)
        reached += passed
        fitting, querying = fitting + result.fit.cpu, querying + result.query.cpu
    table.row("all", "", *(f"{n} of {len(bars)}" for n in reached), "", fitting, querying)


def baselines(arguments: argparse.Namespace) -> None:
    effort = {"chains": arguments.chains, "sweeps": arguments.sweeps}
    table = Table(
        f"The paper's baselines {options(**effort)}".strip(),
        *("Data", "Mixture", "In the paper", "Fit, CPU s", "IRM", "In the paper", "Fit, CPU s"),
    )
    for name, theirs in published().loc[arguments.sets or list(twenty.NAMES)].iterrows():
        matrices, cells = twenty.read(name), []
        for model, paper in ((twenty.mixture, theirs.paper_dpmm), (twenty.irm, theirs.paper_irm)):
            result = model(*matrices, **effort)
            cells += [f"{result.score:.2f}", f"{paper:.2f}", result.fit.cpu]
        table.row(name, *cells)


def links(arguments: argparse.Namespace) -> None:
    table = Table(
        "Held-out links: area under the precision-recall curve",
        *("Data", "hirmdb", "Floor", "Goal", "Fit, CPU s", "Query, CPU s"),
    )
    for name in arguments.tensors:
        with connect() as db:
            path = str(data("tensors", f"{name}.parquet"))
            db.execute("CREATE TABLE cells AS FROM read_parquet(?)", [path])
            db.execute("CREATE TABLE t AS SELECT * EXCLUDE held_out FROM cells WHERE NOT held_out")
            with timed() as fit:
                db.execute(f"""
                    CREATE MODEL m FROM t KEY (head AS e, tail AS e) ONE RELATION PER relation
                    {options(chains=arguments.chains, sweeps=arguments.sweeps)}""")
            with timed() as query:
                db.execute("SELECT value, PROBABILITY(value) AS p FROM cells WHERE held_out")
                held_out = db.fetchnumpy()
        area = average_precision_score(held_out["value"], held_out["p"])
        table.row(name, f"{area:.3f}", *map(str, LINKS[name]), fit.cpu, query.cpu)


def curves(arguments: argparse.Namespace) -> None:
    """Each point is a fit of its own, with four times the sweeps of the one before."""
    names, chains = arguments.sets or twenty.FOUR, arguments.chains or 2
    ladder = sorted({max((arguments.sweeps or 128) // 4**step, 2) for step in range(4)})
    table = Table(
        f"Test log-likelihood (CPU seconds) of {chains} chains",
        *("Data", "Model", *(f"{sweeps} sweeps" for sweeps in ladder)),
    )
    figure = Figure(figsize=(3 * len(names), 3), layout="constrained")
    arguments.images.mkdir(parents=True, exist_ok=True)
    for name, axes in zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True):
        matrices = twenty.read(name)
        twenty.hirm(*(matrix[:20] for matrix in matrices), chains=1, sweeps=2)  # warms up
        for label, model in twenty.MODELS.items():
            results = [model(*matrices, chains=chains, sweeps=sweeps) for sweeps in ladder]
            axes.plot([r.fit.cpu for r in results], [r.score for r in results], "o-", label=label)
            table.row(name, label, *(f"{r.score:.2f} ({r.fit.cpu:.2f})" for r in results))
        axes.axhline(published().paper_hirm[name], color="grey", ls=":", label="paper's HIRM")
        axes.set(title=name, xlabel="CPU seconds", xscale="log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(which="minor", labelbottom=False)
        figure.axes[0].set_ylabel("test log-likelihood")
        figure.axes[0].legend(frameon=False)
        figure.savefig(arguments.images / "score-against-time.png", dpi=110)


PARTS = {"table": table_1, "links": links, "curves": curves}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_names(parser, "parts", [*PARTS, *FINDINGS, "baselines"])
    add_names(parser, "--sets", twenty.NAMES)
    add_names(parser, "--tensors", LINKS)
    add_effort(parser)
    parser.add_argument("--baselines", action="store_true", help="add that part, which is slow")
    parser.add_argument("--images", type=Path, default=Path("docs/images"), help="for the plot")
    parser.set_defaults(parts=[*PARTS, *FINDINGS], sets=None)
    arguments = parser.parse_args()
    for part in dict.fromkeys(arguments.parts + ["baselines"] * arguments.baselines):
        if part in FINDINGS:
            with mock.patch.object(sys, "argv", [part]):
                importlib.import_module(f"benchmarks.{part}").main()
        else:
            (PARTS | {"baselines": baselines})[part](arguments)


if __name__ == "__main__":
    main()
