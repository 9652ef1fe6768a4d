"""hirmdb report: what a model found, as one HTML file."""

import argparse
import sys
from pathlib import Path

import hirmdb


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("database", metavar="DATABASE", type=Path, help="a DuckDB file")
    parser.add_argument("model", metavar="MODEL", help="the name of a model in it")
    parser.add_argument("-o", "--output", metavar="FILE", type=Path, help="default: MODEL.html")


def run(arguments: argparse.Namespace) -> None:
    database, output = arguments.database, arguments.output
    if not database.is_file():
        raise hirmdb.Error(f"There is no database {database}. Give the path of a DuckDB file.")
    if output and output.exists() and output.samefile(database):
        raise hirmdb.Error(f"{output} is the database itself. Give -o the name of an HTML file.")
    with hirmdb.connect(database, read_only=True) as db:
        written = db.model(arguments.model).report(output)
    print(f"Saved {written}", file=sys.stderr)
