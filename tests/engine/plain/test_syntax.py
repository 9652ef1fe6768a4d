"""DuckDB's SQL means the same with our calls in it."""

from pathlib import Path

import duckdb
import pytest

from hirmdb.engine.language.tokens import Sort, tokenize

LINES = (Path(__file__).parent / "syntax.sql").read_text("utf-8").splitlines()
SCRIPTS = [line for line in LINES if not line.startswith("--")]


@pytest.mark.parametrize("sql", SCRIPTS)
def test_a_call_stands_wherever_a_macro_can(twins, sql):
    twins.run("BEGIN")
    try:
        ours, plain = twins.run(sql)
    finally:
        twins.run("ROLLBACK")
    assert isinstance(plain, list), plain
    assert ours == plain


def test_words_and_strings_start_where_duckdb_says():
    for sql in filter(str.isascii, SCRIPTS):
        starts = {start for start, _ in duckdb.tokenize(sql)}
        ours = {t.start for t in tokenize(sql) if t.sort in (Sort.WORD, Sort.STRING, Sort.QUOTED)}
        assert ours <= starts, sql
