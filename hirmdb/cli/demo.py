"""hirmdb demo: fit three small related tables, and show what each kind of query is for."""

import argparse
import shlex
import textwrap
from pathlib import Path

import hirmdb

_TABLES = ("countries", "memberships", "borders")
_MARK = "made by hirmdb demo"

_TOUR = [
    (
        "Three tables hold facts about 60 countries, the organisations that they belong to, and "
        "their borders. A few facts are missing.",
        "FROM countries WHERE country IN ('Belgium', 'Malawi', 'Peru', 'Spain', 'Tunisia')",
    ),
    (
        "One statement models all three. It finds which relations go together, and how each such "
        "subsystem sorts the countries and organisations into clusters.",
        """CREATE OR REPLACE MODEL world FROM
    countries,
    memberships KEY (country, organisation),
    borders KEY (country, neighbour AS country) SYMMETRIC""",
    ),
    (
        "PREDICT fills a gap from all that is known of a country, in any of the tables, and "
        "CONFIDENCE says how sure that is. (The answers are English, Spanish and Arabic.)",
        """SELECT country, PREDICT(language) AS guess, round(CONFIDENCE(language), 2) AS confidence
FROM countries WHERE language IS NULL ORDER BY country""",
    ),
    (
        "SIMILARITY finds entities that are alike in one respect. It is the probability that two "
        "of them fall in the same cluster.",
        """SELECT entity, round(similarity, 2) AS similarity
FROM SIMILARITY('Jordan', context := language) LIMIT 5""",
    ),
    (
        "DEPENDENCE tells which relations are worth knowing when you want to predict another. It "
        "is the probability that two of them share a subsystem.",
        """SELECT relation, round(DEPENDENCE('language', relation), 2) AS dependence
FROM (DESCRIBE MODEL world) WHERE relation <> 'language' ORDER BY 2 DESC, 1""",
    ),
]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "database", metavar="DATABASE", nargs="?", help="a file in which to keep tables and model"
    )


def run(arguments: argparse.Namespace) -> None:
    from hirmdb.cli.output import show

    with hirmdb.connect(arguments.database or ":memory:") as db:
        db.begin()  # closing rolls back, so a demo that fails leaves nothing behind
        create_tables(db)
        for lesson, statement in _TOUR:
            print(textwrap.fill(lesson, 88), textwrap.indent(statement + ";", "  "), sep="\n\n")
            show(db.sql(statement))
        db.commit()
    if arguments.database:
        print(f"Ask your own questions: hirmdb sql {shlex.quote(arguments.database)}")
    else:
        print("To keep the tables and the model: hirmdb demo world.duckdb")


def create_tables(db: "hirmdb.Connection") -> None:
    """Make the demo's tables. Those of an earlier demo are kept, and a user's are never touched."""
    comments = dict(
        db.execute(
            "SELECT lower(table_name), table_comment FROM information_schema.tables "
            "WHERE table_catalog = current_database() AND table_schema = current_schema()"
        ).fetchall()
    )
    if all(comments.get(table) == _MARK for table in _TABLES):
        return
    models = db.execute("SELECT lower(model) FROM (SHOW MODELS)").fetchall()
    taken = [f"table {table}" for table in _TABLES if table in comments]
    if taken := taken + ["model world"] * (("world",) in models):
        raise hirmdb.Error(
            f"The database has a {taken[0]} already, and the demo will not replace it. "
            "Give the name of a new file."
        )
    db.execute(Path(__file__).with_suffix(".sql").read_text("utf-8"))
    for table in _TABLES:
        db.execute(f"COMMENT ON TABLE {table} IS '{_MARK}'")
