"""The two limits of the IRM that the paper draws, and that the HIRM overcomes."""

import numpy as np
import pyarrow as pa
import pytest
from support import scalar

SIZE = 24
EFFORT = "chains = 4, sweeps = 60"
SOURCES = "r1 KEY (a AS d1, b AS d1), r2 KEY (a AS d1, b AS d2), r3 KEY (a AS d3, b AS d1)"

HALVES = np.arange(SIZE) * 2 // SIZE
THIRDS = np.arange(SIZE) % 3  # crosses HALVES evenly


def links(rng, **truths):
    """Every cell of each boolean matrix, one in twenty being flipped."""
    a, b = np.indices((SIZE, SIZE)).reshape(2, -1)
    noisy = {name: truth[a, b] ^ (rng.random(len(a)) < 0.05) for name, truth in truths.items()}
    return pa.table({"a": a, "b": b, **noisy})


def cluster_count(db, context):
    found = f"CLUSTERS(context := {context}, domain := d1)"
    return scalar(db, f"SELECT count(DISTINCT cluster) FROM {found}")


@pytest.fixture
def figure_2(db):
    """R1 and R3 follow one partition of their common domain, and R2 another."""
    rng = np.random.default_rng(2)
    db.register("r1", links(rng, r1=np.equal.outer(HALVES, HALVES)))
    db.register("r2", links(rng, r2=np.equal.outer(THIRDS, THIRDS)))
    db.register("r3", links(rng, r3=np.equal.outer(HALVES, HALVES)))
    return db


@pytest.mark.parametrize("start", ["data", "together", "apart"])
def test_r1_and_r3_are_together_and_apart_from_r2(figure_2, start):
    figure_2.execute(f"CREATE MODEL m FROM {SOURCES} WITH ({EFFORT}, start = ?)", [start])
    assert scalar(figure_2, "SELECT DEPENDENCE(r1, r3)") > 0.95
    assert scalar(figure_2, "SELECT greatest(DEPENDENCE(r1, r2), DEPENDENCE(r3, r2))") < 0.05
    assert [cluster_count(figure_2, relation) for relation in ("r1", "r2", "r3")] == [2, 3, 2]


def test_the_irm_needs_the_product_of_the_two_partitions(figure_2):
    figure_2.execute(f"CREATE MODEL m FROM {SOURCES} WITH ({EFFORT}, structure = 'irm')")
    assert cluster_count(figure_2, "r1") == 2 * 3


@pytest.mark.parametrize("start", ["data", "apart"])
def test_anticorrelated_relations_share_a_subsystem(db, start):
    same = np.equal.outer(HALVES, HALVES)
    db.register("t", links(np.random.default_rng(3), r1=same, r2=~same))
    db.execute(f"CREATE MODEL m FROM t KEY (a AS d1, b AS d1) WITH ({EFFORT}, start = ?)", [start])
    assert scalar(db, "SELECT DEPENDENCE(r1, r2)") > 0.95
    assert scalar(db, "SELECT corr(PROBABILITY(r1), PROBABILITY(r2)) FROM t") < -0.95
