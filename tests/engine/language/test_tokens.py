import pytest
from hypothesis import given
from hypothesis import strategies as st

from hirmdb.base.quoting import identifier, literal
from hirmdb.engine.language.tokens import Sort, UnreadableSQL, split, tokenize


def test_tokens_know_their_place():
    sql = 'select é, "a""b" /* c */ from t order  by ?::int, $name, $2'
    assert [sql[token.start : token.end] for token in tokenize(sql)] == [
        *["select", "é", ",", '"a""b"', "from", "t", "order", "by"],
        *["?", "::", "int", ",", "$name", ",", "$2"],
    ]


def test_a_quoted_keyword_is_no_keyword():
    assert [token.key for token in tokenize("key \"key\" 'key'")] == ["KEY", "", ""]


def test_only_bare_semicolons_end_statements():
    script = "SHOW MODELS;; SELECT ';', \";\", $$;$$, e'\\';' /* ; /* ; */ ; */ -- ;\n, 1; -- end"
    first, second = split(script)
    assert first == "SHOW MODELS"
    assert second.endswith(", 1")


@pytest.mark.parametrize("sql", ["SELECT 'a", 'SELECT "a', "SELECT /* a", "SELECT $$a"])
def test_an_open_quote_is_an_error(sql):
    with pytest.raises(UnreadableSQL):
        tokenize(sql)


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1))
def test_quoted_text_comes_back_as_it_was(text):
    name, value = tokenize(f"{identifier(text)} {literal(text)}")
    assert (name.sort, name.text) == (Sort.QUOTED, text)
    assert (value.sort, value.text) == (Sort.STRING, text)
