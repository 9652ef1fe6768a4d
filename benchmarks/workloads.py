"""The jobs of `benchmarks.scale`. Each runs in a process of its own, and prints JSON."""

import json
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress

import duckdb

import hirmdb
from benchmarks.common import connect, data, options, scalar, timed

Figures = dict[str, float]
COMMUNITIES = 10

_RANDOM = """
CREATE MACRO uniform(i, salt) AS (hash(i * 1024 + salt)::DOUBLE + 0.5) / 2 ^ 64;
CREATE MACRO pick(i, salt, n) AS floor(n * uniform(i, salt))::INTEGER;
CREATE MACRO normal(i, salt) AS
    sqrt(-2 * ln(uniform(i, salt))) * cos(2 * pi() * uniform(i, salt + 512));
"""


def _database() -> "hirmdb.Connection":
    """With seeded random numbers, and with the imports of a first fit behind it."""
    db = connect()
    db.execute(_RANDOM)
    db.execute("CREATE TABLE warm AS SELECT range id, sin(id) x, id % 2 y FROM range(20)")
    db.execute("CREATE MODEL warm FROM warm WITH (chains = 1, sweeps = 2); DROP MODEL warm")
    return db


def _mixed(db: "hirmdb.Connection", rows: int) -> None:
    """Table t: two independent groups of ten columns, with a tenth of the cells missing."""
    columns = []
    for c in range(20):
        own = f"pick(id, {c // 10}, 8) * 20 + {c}"  # seeds the cluster's parameter
        usual = f"if(uniform(id, {100 + c}) < 0.8, {own}, id)"
        kinds = [
            f"2 * normal({own}, 2) + normal(id, {100 + c})",
            f"exp(normal({own}, 2) + normal(id, {100 + c}) / 2)",
            f"'level ' || pick({usual}, {200 + c}, 6)",
            f"pick({usual}, {200 + c}, 2) = 1",
            f"floor(8 * uniform({own}, 2) * uniform(id, {100 + c}))::INTEGER",
        ]
        columns.append(f"if(uniform(id, {300 + c}) < 0.1, NULL, {kinds[c % 5]}) AS c{c}")
    db.execute(f"CREATE TABLE t AS SELECT id, {', '.join(columns)} FROM range({rows}) r(id)")


def rows(size: int, chains: int | None, sweeps: int | None, impute: bool) -> Figures:
    db = _database()
    _mixed(db, size)
    with timed() as fit:
        db.execute(f"CREATE MODEL m FROM t {options(chains=chains, sweeps=sweeps)}")
    with timed() as filling:
        if impute:
            db.execute("CREATE TABLE filled AS FROM IMPUTE(t)")
    return {"wall": fit.wall, "cpu": fit.cpu, "impute": filling.wall}


def boosting(size: int, seconds: float) -> Figures:
    """scikit-learn on the table of `rows`, with levels as their codes, for so long at most."""
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    def stop(*_: object) -> None:
        raise TimeoutError

    with _database() as db:
        _mixed(db, size)
        codes = "replace(COLUMNS('^c')::VARCHAR, 'level ', '')"
        numbers = "replace(replace(COLUMNS(*), 'true', '1'), 'false', '0')::DOUBLE"
        matrix = db.sql(f"SELECT {numbers} FROM (SELECT {codes} FROM t)").df().to_numpy()
    warnings.simplefilter("ignore")
    imputer = IterativeImputer(HistGradientBoostingRegressor(random_state=0), random_state=0)
    signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    with timed() as took:
        try:
            imputer.fit_transform(matrix)
            finished = True
        except TimeoutError:
            finished = False
    signal.setitimer(signal.ITIMER_REAL, 0)
    return {"wall": took.wall, "finished": finished, "fits": len(imputer.imputation_sequence_)}


def _graph(db: "hirmdb.Connection", entities: int) -> Figures:
    """Fit ten links an entity. Nine in ten stay in its community, which is its last digit."""
    db.execute(f"""
        CREATE TABLE links AS SELECT DISTINCT i // 10 AS a, if(uniform(i, 0) < 0.9,
            pick(i, 1, {entities // COMMUNITIES}) * {COMMUNITIES} + a % {COMMUNITIES},
            pick(i, 1, {entities})) AS b
        FROM range({10 * entities}) r(i) WHERE a <> b""")
    with timed() as fit:
        db.execute("""
            CREATE MODEL m FROM links KEY (a AS node, b AS node) WITH (chains = 2, sweeps = 20)""")
    return {"wall": fit.wall, "cpu": fit.cpu, "links": scalar(db, "SELECT count(*) FROM links")}


def _pairs(db: "hirmdb.Connection", entities: int, count: int) -> None:
    db.execute(f"""
        CREATE TABLE pairs AS SELECT pick(i, 2, {entities})::BIGINT AS a,
            pick(i, 3, {entities})::BIGINT AS b FROM range({count}) r(i) WHERE a <> b""")


def graph(entities: int) -> Figures:
    db = _database()
    figures = _graph(db, entities)
    _pairs(db, entities, 20_000)
    [(across,), (within,)] = db.execute(f"""
        SELECT avg(SIMILARITY(a, b)) FROM pairs
        GROUP BY (a - b) % {COMMUNITIES} = 0 ORDER BY (a - b) % {COMMUNITIES} = 0""").fetchall()
    return figures | {"within": within, "across": across}


def _fastest(db: object, query: str, repeats: int = 3) -> float:
    def once() -> float:
        with timed() as seconds:
            scalar(db, query)
        return seconds.wall

    return min(once() for _ in range(repeats))


def predictions(entities: int, calls: int) -> Figures:
    db = _database()
    _graph(db, entities)
    _pairs(db, entities, calls)
    db.execute("CREATE TABLE answers AS SELECT DISTINCT a, b, a < b AS answer FROM pairs")
    return {
        "ours": _fastest(db, "SELECT count_if(PREDICT(links(a, b))) FROM pairs"),
        "theirs": _fastest(db, "SELECT count_if(answer) FROM pairs JOIN answers USING (a, b)"),
    }


def penguins() -> Figures:
    """The first fit of a process also pays for imports."""
    db, figures = connect(), {}
    db.load(data("tables", "penguins.masked.csv"), "penguins")
    for which in ("first", "second"):
        with timed() as seconds:
            db.execute("CREATE OR REPLACE MODEL birds FROM penguins")
        figures[which] = seconds.wall
    return figures


def refit(name: str) -> Figures:
    """A fifth of a public table is for testing, and a hundredth of the rest comes late."""
    db = _database()
    db.load(next(data("tables").glob(f"{name}.masked.csv*")), "everything")
    db.execute("""
        CREATE TABLE test AS FROM everything WHERE uniform(id, 0) < 0.2;
        CREATE TABLE rest AS FROM everything ANTI JOIN test USING (id);
        CREATE TABLE t AS FROM rest QUALIFY percent_rank() OVER (ORDER BY uniform(id, 1)) > 0.01;
        CREATE MODEL m FROM t KEY (id);
        INSERT INTO t FROM rest ANTI JOIN t USING (id)""")
    figures = {}
    statements = {"continued": "FIT MODEL m", "fresh": "CREATE OR REPLACE MODEL m FROM t KEY (id)"}
    for which, statement in statements.items():
        with timed() as seconds:
            db.execute(statement)
        figures[which] = seconds.wall
        figures[f"{which} score"] = scalar(db, "SELECT -avg(SURPRISE(test)) FROM test")
    return figures


def interrupts(size: int) -> Figures:
    """How long after Ctrl-C a fit returns, by when it came: from reading the rows to sweeping."""
    db, figures = _database(), {}
    _mixed(db, size)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    for moment in (0.1, 0.3, 1, 2, 4, 6, 9, 13):
        with timed() as seconds, suppress(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, moment)
            db.execute("CREATE MODEL m FROM t WITH (sweeps = 100_000)")
        figures[str(moment)] = seconds.wall - moment
    return figures


def plain(query: str, repeats: int) -> Figures:
    engines = {"ours": _database(), "theirs": duckdb.connect()}
    rounds = [{n: _fastest(db, query, repeats) for n, db in engines.items()} for _ in range(3)]
    return {name: min(each[name] for each in rounds) for name in engines}


JOBS: dict[str, Callable[..., Figures]] = {
    job.__name__: job
    for job in (rows, boosting, graph, predictions, penguins, refit, interrupts, plain)
}

if __name__ == "__main__":
    print(json.dumps(JOBS[sys.argv[1]](*json.loads(sys.argv[2]))))
