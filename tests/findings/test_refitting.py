"""Continuing the stored chains is as good as starting again."""

from support import scalar

from benchmarks import planted

EFFORT = "WITH (chains = 2, sweeps = 60)"


def test_fit_model_after_a_few_more_rows_is_as_accurate_as_a_fresh_fit(db):
    db.register("everything", planted.unary(1000, sizes=(3, 5)).table)
    db.execute(
        f"""
        CREATE TABLE t AS FROM everything WHERE id < 500;
        CREATE TABLE test AS SELECT * EXCLUDE (id) FROM everything WHERE id >= 505;
        CREATE MODEL continued FROM t {EFFORT};
        INSERT INTO t FROM everything WHERE id BETWEEN 500 AND 504;
        FIT MODEL continued WITH (sweeps = 6);
        CREATE MODEL fresh FROM t {EFFORT}
        """
    )
    continued, fresh = (
        scalar(db, f"SELECT avg(SURPRISE(test, model := {model})) FROM test")
        for model in ("continued", "fresh")
    )
    assert continued < 1.005 * fresh
    known = "SELECT count(*) FROM CLUSTERS(context := g0_real_0, model := continued)"
    assert scalar(db, known) == 505
