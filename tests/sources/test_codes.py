"""Whole numbers that are codes, told from amounts by how the other columns behave."""

import numpy as np
import pyarrow as pa
import pytest

import hirmdb


def panel(seed, people=60, visits=4):
    random = np.random.default_rng(seed)
    who = np.repeat(np.arange(people), visits)
    dose = random.integers(1, 30, len(who))
    return pa.table({
        "dose": dose,
        "who": who + 1,
        "born": random.integers(1950, 1990, people)[who],
        "mass": random.normal(80, 14, people)[who] + random.normal(0, 3, len(who)),
        "pulse": 40 * np.sin(dose / 4) + random.normal(0, 3, len(who)),
        "noise": random.integers(0, 12, len(who)),
    })  # fmt: skip


@pytest.mark.parametrize("seed", range(5))
def test_only_the_column_that_groups_rows_is_a_code(duck, read, seed):
    duck.register("t", panel(seed))
    model = read("t")
    assert [name for name, kind in model.kinds.items() if kind == "CATEGORY"] == ["who"]
    assert read(model).info("who").numeric


def test_a_code_still_answers_as_a_number():
    db = hirmdb.connect()
    db.register("t", panel(0))
    db.execute("CREATE MODEL m FROM t WITH (sweeps = 2, chains = 1, threads = 1)")
    answer = db.sql("SELECT PREDICT(who), PREDICT(who, quantile := 0.5) FROM t")
    assert list(map(str, answer.types)) == ["DOUBLE", "DOUBLE"]
    assert {who for who, _ in answer.fetchall()} <= set(range(1, 61))
