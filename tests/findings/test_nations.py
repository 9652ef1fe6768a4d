"""The paper's findings on Nations, as far as the posterior supports them."""

import pytest
from support import rows, scalar

import hirmdb
from benchmarks import nations


@pytest.fixture(scope="module")
def model(data):
    with hirmdb.connect() as db, pytest.MonkeyPatch.context() as patch:
        patch.setenv("HIRMDB_DATA", str(data))
        nations.fit(db, chains=4, sweeps=120)
        yield db


def test_the_countries_fall_into_three_blocs(model):
    query = "SELECT list(entity) FROM CLUSTERS(context := commonbloc2) GROUP BY cluster"
    assert sorted(sorted(bloc) for (bloc,) in rows(model, query)) == [
        ["Brazil", "Netherlands", "UK", "USA"],
        ["Burma", "Egypt", "India", "Indonesia", "Israel", "Jordan"],
        ["China", "Cuba", "Poland", "USSR"],
    ]


def test_allies_rivals_and_neutrals_share_a_subsystem_that_emigration_is_not_in(model):
    for relation in ("commonbloc0", "commonbloc1"):
        assert scalar(model, f"SELECT DEPENDENCE(commonbloc2, {relation})") > 0.9
    assert scalar(model, "SELECT DEPENDENCE(commonbloc2, emigrants_rel)") < 0.1


def test_the_usa_is_an_outlier_in_emigration(model):
    query = "SELECT max(similarity) FROM SIMILARITY('USA', context := emigrants_rel)"
    assert scalar(model, query) < 1 / 3


def test_cuba_and_brazil_are_the_most_surprising_pair(model):
    query = "SELECT arg_max([a, b], SURPRISE(value)) FROM interactions WHERE relation = ?"
    assert scalar(model, query, ["commonbloc1"]) == ["Cuba", "Brazil"]
