"""The warning of a fit is about its answers."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from support import create_pets, rows

import hirmdb
from hirmdb.core.insight.agreement import diagnose, judge
from hirmdb.core.system import Fit

SHAPES = """
    CREATE TABLE t AS SELECT i AS id, 'a' || i % 4 AS a, 'b' || i % 4 AS b, 'c' || i % 4 AS c
    FROM range(200) t(i)"""


def test_too_brief_a_fit_warns_alike_everywhere_and_its_advice_ends_that(db):
    create_pets(db)
    with pytest.warns(hirmdb.DataWarning, match="m: The chains stopped too soon.*predictions"):
        [(*_, message)] = rows(db, "CREATE MODEL m FROM pets WITH (chains = 2, sweeps = 2)")
    assert message in " ".join(repr(db.model("m")).split())
    assert rows(db, "SELECT quantity, verdict FROM DIAGNOSE()")[-1] == (
        "predictions",
        "too few sweeps",
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        [(*_, message)] = rows(db, f"FIT MODEL m WITH {re.search(r'[(].*[)]', message)[0]}")
    assert message is None
    assert "The chains agree" in " ".join(repr(db.model("m")).split())


@pytest.fixture(scope="module")
def fits():
    """One table, fitted with its columns together, and with them forced apart."""
    with hirmdb.connect() as db:
        db.execute(SHAPES)
        for name, form in [("one", "dependent"), ("two", "independent")]:
            options = f"chains = 2, sweeps = 30, samples = 8, {form} = [['a', 'b', 'c']]"
            db.execute(f"CREATE MODEL {name} FROM t WITH ({options})")
        return db.model("one")._stored(), db.model("two")._stored()


def test_chains_that_answer_otherwise_are_named(fits):
    one, two = fits
    others = tuple(replace(sample, chain=sample.chain + 2) for sample in two.fit.samples)
    mixed = Fit(one.fit.samples + others, one.fit.traces)
    found = judge(one.system, mixed)
    assert found.changed > 0.5
    assert re.search(r"predictions of \w, \w, \w, and the DEPENDENCE of", found.warning("abc"))
    assert [row.verdict for row in diagnose(mixed, found)[-2:]] == ["disagree", "disagree"]


def test_scores_that_differ_between_chains_do_not_warn_but_climbing_ones_do(fits):
    one, _ = fits

    def warning(shift):
        traces = (replace(t, log_score=t.log_score + shift(t)) for t in one.fit.traces)
        return judge(one.system, Fit(one.fit.samples, tuple(traces))).warning("abc")

    assert warning(lambda trace: 1000 * trace.chain) is None
    assert "too soon" in warning(lambda trace: 100 * np.arange(len(trace.log_score)))
