"""The functions that describe a model as a whole."""

import math

import pytest
from support import posterior, rows, scalar

import hirmdb


def test_subsystems_hold_each_relation_once(zoo):
    table = zoo.sql("FROM SUBSYSTEMS()")
    assert table.columns == ["subsystem", "relation", "certainty"]
    subsystem = {relation: number for number, relation, _ in table.fetchall()}
    assert len(subsystem) == len(table) == 8
    assert subsystem["species"] == subsystem["island"]


def test_clusters_of_each_domain(zoo):
    table = zoo.sql("FROM CLUSTERS(context := stars)")
    assert table.columns == ["domain", "entity", "cluster", "certainty"]
    assert dict(table.aggregate("domain, count(DISTINCT entity)").fetchall()) == {
        "bird": 90,
        "food": 4,
    }
    kinds = "SELECT count(DISTINCT entity % 3) FROM CLUSTERS({}) GROUP BY cluster"
    assert set(rows(zoo, kinds.format("context := species"))) == {(1,)}
    assert set(rows(zoo, kinds.format("domain := bird"))) == {(1,)}


def test_similar_entities_come_first(zoo):
    found = rows(zoo, "FROM SIMILARITY(1, context := species)")
    assert found == sorted(found, key=lambda row: -row[1])
    assert {entity % 3 for entity, _ in found[:10]} == {1}
    with pytest.warns(hirmdb.DataWarning, match="has not seen"):
        assert len(rows(zoo, "FROM SIMILARITY(1000, context := species)")) == 90


def test_mutual_information_of_a_known_system(db):
    db.execute(
        "CREATE TABLE t AS SELECT i % 2 = 0 a, i % 2 = 1 b, i % 4 < 2 c FROM range(400) r(i)"
    )
    db.execute("CREATE MODEL m FROM t WITH (chains = 2, sweeps = 30)")
    [(copy, apart, mirrored)] = rows(
        db, "SELECT MUTUAL_INFORMATION(a, b), MUTUAL_INFORMATION(a, 'c'), MUTUAL_INFORMATION(b, a)"
    )
    assert copy == mirrored == pytest.approx(math.log(2), abs=0.08)
    assert apart == pytest.approx(0, abs=0.02)


def test_evaluation_beats_the_baselines_and_changes_nothing(zoo):
    before = posterior(zoo)
    table = zoo.sql("FROM EVALUATE(holdout := 0.2)")
    assert table.columns == ["relation", "metric", "model", "baseline"]
    scores = {relation: rest for relation, *rest in table.fetchall()}
    for relation, metric, sign in (
        ("species", "accuracy", 1),
        ("knows", "auc", 1),
        ("bill", "rmse", -1),
    ):
        assert scores[relation][0] == metric
        assert sign * (scores[relation][1] - scores[relation][2]) > 0.2
    assert scores["ringed"][1] < 0.9  # noise, which only a leak could predict
    assert table.fetchall() == rows(zoo, "FROM EVALUATE()")
    assert posterior(zoo) == before


def test_diagnosis(zoo):
    assert zoo.sql("FROM DIAGNOSE()").columns == ["quantity", "r_hat", "ess", "verdict"]
    assert scalar(zoo, "SELECT count(verdict) FROM DIAGNOSE()") >= 3
