"""The manual's examples for the extension run. Their fences say SQL, and the others' say sql."""

import re
from pathlib import Path

from support import rows, scalar

import hirmdb
from hirmdb.cli.demo import create_tables
from hirmdb.engine.language.tokens import split

PAGE = Path(__file__).resolve().parents[2] / "docs" / "extension.md"


def test_the_examples_run(plain):
    create_tables(hirmdb.connect(plain))
    [block] = re.findall(r"^```SQL\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)
    for statement in split(block):
        assert rows(plain, statement)
    assert scalar(plain, "SELECT count(*) - count(language) FROM filled") == 0
