import re
from pathlib import Path

import pytest
from support import rows

import hirmdb


def cases(name):
    """After the file's heading: a comment and a line per statement, up to each blank line."""
    text = (Path(__file__).parent / "cases" / name).read_text()
    blocks = [block.strip().removeprefix("-- ").split("\n") for block in text.split("\n\n")[1:]]
    return [pytest.param(*block, id=block[0]) for block in blocks]


def close_to(value):
    return pytest.approx(value, rel=1e-4, abs=1e-6) if isinstance(value, float) else value


def in_order(found):
    return sorted(found, key=lambda row: [(v is None, 0 if v is None else v) for v in row])


@pytest.mark.parametrize(("title", "first", "second"), cases("equal.sql"))
def test_queries_agree(zoo, title, first, second):
    expected = [tuple(map(close_to, row)) for row in in_order(rows(zoo, second))]
    assert in_order(rows(zoo, first)) == expected, title


@pytest.mark.parametrize(("message", "statement"), cases("refused.sql"))
def test_mistake_is_named(zoo, message, statement):
    with pytest.raises(hirmdb.Error, match=re.escape(message)):
        rows(zoo, statement)
