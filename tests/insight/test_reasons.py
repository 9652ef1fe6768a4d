"""REASONS on data whose causes are planted."""

import numpy as np
import pyarrow as pa
import pytest
from support import rows, scalar

import hirmdb

FIT = "WITH (chains = 2, sweeps = 40, samples = 8)"


@pytest.fixture(scope="module")
def planted():
    """`cause` decides `level` and `amount`, `echo` follows it loosely, and the rest is noise."""
    random, count = np.random.default_rng(0), 240
    cause = random.integers(3, size=count)

    def blurred(share):
        return np.where(random.random(count) < share, random.integers(3, size=count), cause)

    table = pa.table(
        {
            "id": np.arange(count),
            "noise": random.normal(size=count),
            "coin": random.random(count) < 0.5,
            "echo": np.array(["p", "q", "r"])[blurred(0.5)],
            "cause": np.array(["a", "b", "c"])[cause],
            "level": np.array(["x", "y", "z"])[blurred(0.1)],
            "amount": random.normal(cause * 4.0),
            "day": (18000 + 100 * cause + random.integers(30, size=count)).astype("M8[D]"),
        }
    )
    with hirmdb.connect() as db:
        db.from_arrow(table).create("t")
        for name, others in [("level", "amount, day"), ("amount", "level, day")]:
            db.execute(f"CREATE MODEL of_{name} FROM t IGNORE ({others}) {FIT}")
        db.execute(f"CREATE MODEL twins FROM t IGNORE (amount, echo) {FIT}")
        yield db


@pytest.mark.parametrize("column", ["level", "amount"])
def test_the_first_reason_is_the_planted_cause(planted, column):
    first = f"REASONS({column}, model := of_{column})[1]"
    share = f"avg(({first}.evidence = 'cause' AND {first}.value = cause)::INT)"
    assert scalar(planted, f"SELECT {share} FROM t WHERE id < 60") >= 0.9


def test_causes_that_stand_in_for_each_other_both_count(planted):
    query = "SELECT REASONS(level, model := twins), cause, day::VARCHAR FROM t LIMIT 20"
    for reasons, cause, day in rows(planted, query):
        top = {each["evidence"]: each["value"] for each in reasons[:2]}
        assert top == {"cause": cause, "day": day}
        assert reasons[1]["weight"] > 0.7
        weights = [abs(each["weight"]) for each in reasons]
        assert weights == sorted(weights, reverse=True)


def test_given_values_are_the_evidence_and_may_speak_against(planted):
    call = "REASONS(level, given := {cause: 'a', echo: 'r'}, model := of_level)"
    found = [
        (r["evidence"], r["value"], r["weight"] > 0) for r in scalar(planted, f"SELECT {call}")
    ]
    assert found == [("cause", "a", True), ("echo", "r", False)]


def test_no_evidence_gives_no_reasons_and_no_key_gives_null(planted):
    query = "SELECT REASONS(level, model := twins), REASONS(level(NULL), model := twins)"
    assert rows(planted, query) == [([], None)]


def test_links_are_reasons(db):
    db.execute("""
        CREATE TABLE people AS SELECT i AS person, ['red', 'blue'][i % 2 + 1] AS team,
            hash(i) % 2 = 0 AS tall FROM range(40) t(i);
        CREATE TABLE likes AS SELECT person, team || n AS song FROM people, range(5) t(n);
        CREATE TABLE visits AS SELECT person, n AS town FROM people, range(5) t(n)
            WHERE hash(person * 5 + n) % 2 = 0;
        CREATE MODEL m FROM people KEY (person),
            likes KEY (person, song), visits KEY (person, town)
            WITH (chains = 2, sweeps = 40, dependent = [['team', 'likes']])""")
    first = scalar(db, "SELECT REASONS(team(2))[1]")
    assert (first["evidence"], first["value"]) == ("likes", "red0, red1, red2, red3 and 1 more")
    of_link = scalar(db, "SELECT REASONS(likes(2, 'red0'))")
    assert {"likes", "team"} <= {each["evidence"] for each in of_link}


def test_reasons_reach_parents_and_children(db):
    db.execute(f"""
        CREATE TABLE shops AS SELECT i AS shop_id, ['north', 'south'][i % 2 + 1] AS region,
            ['old', 'new'][i // 2 % 2 + 1] AS age FROM range(120) t(i);
        CREATE TABLE sales AS SELECT i AS sale_id, i % 120 AS shop_id,
            (i % 2 * 10 + hash(i) % 100 / 50)::DOUBLE AS price,
            (i // 2 % 2 * 10 + hash(i * 3 + 1) % 100 / 50)::DOUBLE AS wait FROM range(360) t(i);
        CREATE MODEL m FROM shops, sales {FIT}""")
    down = "SELECT REASONS(price)[1], region FROM sales JOIN shops USING (shop_id) LIMIT 20"
    firsts = [(r["evidence"], r["value"]) == ("region", region) for r, region in rows(db, down)]
    assert np.mean(firsts) >= 0.9
    up = [first for (first,) in rows(db, "SELECT REASONS(age)[1] FROM shops LIMIT 20")]
    assert np.mean([r["evidence"] == "wait" and " in sales: " in r["value"] for r in up]) >= 0.9
