"""Draws the README's picture: python examples/structure.py docs/images/structure.png"""

import contextlib
import io
import sys
import tempfile
from pathlib import Path

import hirmdb
from hirmdb.cli import main

with tempfile.TemporaryDirectory() as folder:
    database = str(Path(folder, "world.duckdb"))
    with contextlib.redirect_stdout(io.StringIO()):
        main(["demo", database])
    with hirmdb.connect(database) as db:
        figure = db.model("world").plot_relation("language")

title, note = figure.texts
title.set_text("60 countries, clustered by three tables at once")
note.set_text("Orange lines divide the clusters. A missing cell is predicted from its cluster.")
figure.savefig(sys.argv[1], dpi=150)
