"""Runs the tutorial's queries. `python tests/tutorial.py` writes their output into the page."""

import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path

import hirmdb
from hirmdb.cli import main
from hirmdb.cli.output import show
from hirmdb.engine.language.tokens import split

PAGE = Path(__file__).resolve().parents[1] / "docs" / "tutorial.md"
# SQL, whether its output is marked as random, and that output.
STEP = re.compile(r"^```sql\n([^`]*)```\n\n```text( random)?\n([^`]*)```", re.M)


def printed(action, *arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        action(*arguments)
    return text.getvalue().strip("\n") + "\n"


def outputs(page, folder):
    """What the shell prints for the last statement of each step, on a new demo database."""
    path = Path(folder) / "world.duckdb"
    printed(main, ["demo", str(path)])
    with hirmdb.connect(path) as db, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The model has not seen")
        for step in STEP.finditer(page):
            *first, last = split(step[1])
            for statement in first:
                db.execute(statement)
            yield printed(show, db.sql(last))


def refreshed(page, folder):
    found = outputs(page, folder)
    return STEP.sub(
        lambda step: step[0][: step.start(3) - step.start()] + next(found) + "```", page
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        PAGE.write_text(refreshed(PAGE.read_text("utf-8"), scratch), "utf-8")
