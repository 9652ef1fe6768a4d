"""How accurate, quick and well calibrated filled cells are, beside other ways to fill them."""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks import masked, ratings
from benchmarks.common import Table, add_effort, add_names, connect, data, options, scalar, timed
from benchmarks.imputers import PEERS, Imputer, miss_forest
from hirmdb.core.sampler.schedule import plan

Figures = tuple[float, float, float]  # wrong levels, distance of numbers, CPU seconds

SLOPE = 0.6
SHOP = ("Track", "Album", "Artist", "Genre", "MediaType", "Playlist", "PlaylistTrack")
_ALBUM_MASKS = 4


def effort(arguments: argparse.Namespace) -> str:
    return options(chains=arguments.chains, sweeps=arguments.sweeps)


def tables(arguments: argparse.Namespace) -> None:
    compare(arguments, masked.PUBLIC)


def more_tables(arguments: argparse.Namespace) -> None:
    compare(arguments, masked.SHIPPED)


def further_tables(arguments: argparse.Namespace) -> None:
    compare(arguments, masked.FURTHER)


def longer(arguments: argparse.Namespace) -> None:
    table = Table(
        "Log-loss of hidden levels", "Table", "Column", "Default", "20 times the sweeps", "Ratio"
    )
    for name in (name for name in masked.PUBLIC if name in arguments.sets):
        case, losses = masked.read(name), []
        with connect() as db:
            db.register("t", case.masked.reset_index())
            db.execute("CREATE MODEL m FROM t KEY (id)")
            losses.append(case.log_losses(db))
            stored = db.model("m")._stored()
            usual = plan(stored.system, stored.settings)
            more = options(chains=usual.chains, sweeps=20 * usual.sweeps)
            db.execute(f"CREATE OR REPLACE MODEL m FROM t KEY (id) {more}")
            losses.append(case.log_losses(db))
        for column, (short, long) in pd.concat(losses, axis=1).iterrows():
            table.row(name, column, short, long, long / short)


def compare(arguments: argparse.Namespace, names: Iterable[str]) -> None:
    cases = {name: masked.read(name) for name in names if name in arguments.sets}
    if not cases:
        return
    table = Table(
        "Calibration on masked cells",
        *("Table", "90% intervals cover", "Mean CONFIDENCE", "Share right"),
        "Errors of plausible fills, over those below",
    )
    ours: dict[str, Figures] = {}
    for name, case in cases.items():
        with connect() as db:
            db.register("t", case.masked.convert_dtypes().reset_index())
            with timed() as seconds:
                db.execute(f"CREATE MODEL m FROM t KEY (id) {effort(arguments)}")
                filled = db.sql("FROM IMPUTE(t, plausible := false)").df()
            ours[name] = (*case.errors(filled.set_index("id")), seconds.cpu)
            plausible = case.errors(db.sql("FROM IMPUTE(t)").df().set_index("id"))
            shares = (f"{share:.3f}" for share in case.calibration(db))
            table.row(name, *shares, _ratios(plausible, ours[name]))
    peers = PEERS | {"missForest": partial(miss_forest, rounds=arguments.rounds)}
    against_peers(cases, ours, {name: peers[name] for name in arguments.peers})


def against_peers(
    cases: dict[str, masked.Masked], ours: dict[str, Figures], peers: dict[str, Imputer]
) -> None:
    table = Table(
        "Share of wrong levels / normalised RMSE of numbers (CPU seconds)",
        *("Table", "hirmdb", *peers, f"hirmdb over {next(iter(peers))}"),
    )
    history = defaultdict(list)
    for name, case in cases.items():
        history["hirmdb"].append(ours[name])
        for peer, fill in peers.items():
            with timed() as seconds:
                filled = fill(case.masked, case.levels)
            history[peer].append((*case.errors(filled), seconds.cpu))
        table.row(name, *_with_ratio([figures[-1] for figures in history.values()]))
    columns = (np.array(figures).T for figures in history.values())
    overall = [(stats.gmean(wrong), stats.gmean(far), cpu.sum()) for wrong, far, cpu in columns]
    table.row("geometric mean (total)", *_with_ratio(overall))


def _with_ratio(row: list[Figures]) -> list[str]:
    ratio = f"{_ratios(row[0][:2], row[1])} ({_ratios(row[0][2:], row[1][2:])})"
    return [*("{:.3f} / {:.3f} ({:.1f})".format(*figures) for figures in row), ratio]


def _ratios(ours: Iterable[float], theirs: Iterable[float]) -> str:
    return " / ".join(f"{a / b:.2f}" if b else "-" for a, b in zip(ours, theirs, strict=False))


def rubin(arguments: argparse.Namespace) -> None:
    """The regressor is missing more often where the response is high, which biases whole rows."""
    found = defaultdict(list)
    for trial in range(arguments.trials):
        rng = np.random.default_rng(trial)
        x, noise = rng.standard_normal((2, 300))
        y = SLOPE * x + 0.8 * noise
        kept = rng.random(len(y)) > stats.logistic.cdf(2 * y - 0.8)
        with connect() as db:
            db.register("t", pd.DataFrame({"x": np.where(kept, x, np.nan), "y": y}))
            db.execute(f"CREATE MODEL m FROM t {effort(arguments)}")
            draws = db.sql("FROM IMPUTE(t, draws := 20)").df().groupby("draw")
        found["before any value is hidden"].append(_pooled([(x, y)]))
        found["complete rows alone"].append(_pooled([(x[kept], y[kept])]))
        found["20 draws, by Rubin's rules"].append(_pooled([(d.x, d.y) for _, d in draws]))
    table = Table(
        f"A slope of {SLOPE} with values missing at random, in {arguments.trials} trials",
        *("Estimated from", "Mean slope", "Its standard error", "95% intervals cover"),
    )
    for label, estimates in found.items():
        slopes, margins = np.array(estimates).T
        covered = np.mean(abs(slopes - SLOPE) <= margins)
        table.row(label, *(f"{v:.3f}" for v in (slopes.mean(), stats.sem(slopes), covered)))


def _pooled(completions: list[tuple[np.ndarray, np.ndarray]]) -> tuple[float, float]:
    """The slope, and half the width of its 95% interval."""
    fits, count = [stats.linregress(x, y) for x, y in completions], len(completions)
    slopes = [fit.slope for fit in fits]
    variance, degrees = np.mean([fit.stderr**2 for fit in fits]), len(completions[0][0]) - 2
    if count > 1:
        between = (1 + 1 / count) * np.var(slopes, ddof=1)
        variance += between
        degrees = min(degrees, (count - 1) * (variance / between) ** 2)
    return float(np.mean(slopes)), float(stats.t.ppf(0.975, degrees) * np.sqrt(variance))


def chinook(arguments: argparse.Namespace) -> None:
    """An album mostly has one genre, so masking whole albums is the harder task."""
    masks = {"a fifth of the tracks": "TrackId", "a fifth of the albums": "AlbumId"}
    models = {
        "Track alone, without AlbumId": "Track IGNORE (AlbumId)",
        "Track alone": "Track",
        "all seven tables": ", ".join(SHOP),
    }
    table = Table(
        f"Chinook: the share of Track.GenreId that is predicted, over {_ALBUM_MASKS} masks (CPU s)",
        *("Masked", "The commonest genre", *models),
    )
    for label, unit in masks.items():
        runs = [list(_genres(unit, seed, models, arguments)) for seed in range(_ALBUM_MASKS)]
        (commonest, _), *figures = np.mean(runs, axis=0)
        table.row(label, commonest, *(f"{share:.3f} ({cpu:.0f})" for share, cpu in figures))


def _genres(
    unit: str, seed: int, models: dict[str, str], arguments: argparse.Namespace
) -> Iterator[tuple[float, float]]:
    """The share that is right and the CPU seconds: of the commonest genre, then of each model."""
    right = "SELECT avg((truth = {})::INTEGER) FROM Track t JOIN hidden USING (TrackId)"
    with connect() as db:
        for name in SHOP:
            db.load(data("chinook", f"{name}.csv"))
        tracks = db.sql("SELECT TrackId, AlbumId, GenreId AS truth FROM Track ORDER BY 1").df()
        chosen = tracks[unit].drop_duplicates().sample(frac=0.2, random_state=seed)
        db.register("hidden", tracks[tracks[unit].isin(chosen)])
        db.execute("UPDATE Track t SET GenreId = NULL FROM hidden h WHERE h.TrackId = t.TrackId")
        yield scalar(db, right.format("(SELECT mode(GenreId) FROM Track)")), 0
        for sources in models.values():
            with timed() as seconds:
                db.execute(f"CREATE OR REPLACE MODEL m FROM {sources} {effort(arguments)}")
                share = scalar(db, right.format("PREDICT(t.GenreId)"))
            yield share, seconds.cpu


def sparse_ratings(arguments: argparse.Namespace) -> None:
    table = Table("80,000 generated ratings, and 20,000 held out", "Method", "RMSE", "CPU s")
    everything = ratings.generate()
    train, test = everything[:80_000], everything[80_000:]
    with connect() as db, timed() as seconds:
        db.register("train", train).register("test", test)
        db.execute(f"CREATE MODEL m FROM train KEY (viewer, movie) {effort(arguments)}")
        error = scalar(db, "SELECT sqrt(avg((PREDICT(rating) - rating) ^ 2)) FROM test")
    table.row("hirmdb", f"{error:.4f}", seconds.cpu)
    for label, rank in (("matrix factorisation of the true rank", 5), ("biases alone", 0)):
        with timed() as seconds:
            predictions = ratings.factorise(train, test, rank)
        table.row(label, f"{ratings.rmse(predictions, test):.4f}", seconds.cpu)
    table.row("the mean", f"{ratings.rmse(train.rating.mean(), test):.4f}")


PARTS = {
    "tables": tables,
    "more": more_tables,
    "further": further_tables,
    "longer": longer,
    "rubin": rubin,
    "chinook": chinook,
    "ratings": sparse_ratings,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_names(parser, "parts", PARTS)
    add_names(parser, "--sets", [*masked.PUBLIC, *masked.SHIPPED, *masked.FURTHER])
    add_names(parser, "--peers", PEERS)
    add_effort(parser)
    parser.add_argument("--rounds", type=int, default=10, help="of missForest, at most")
    parser.add_argument("--trials", type=int, default=100, help="of the part rubin")
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)


if __name__ == "__main__":
    main()
