"""Compiled code trusts a braid's arrays, so those that do not fit together are refused."""

from dataclasses import replace

import numpy as np
import pytest
from support import QUICK

from hirmdb import Error
from hirmdb.core.posterior import Batch, Posterior
from hirmdb.store import Store, validation
from hirmdb.store.records import Damage


@pytest.fixture
def model(db):
    db.execute("""
        CREATE TABLE t AS SELECT a, b, hash(a, b, 1) % 7 < 3 AS one, one AS copy
        FROM range(20) x(a), range(20) y(b)""")
    db.execute(f"CREATE MODEL m FROM t KEY (a, b) {QUICK}")
    store = Store(db._duckdb)
    return store.load(store.find("m"))


def spoilt(model, name, number, change):
    def spoil(sample):
        arrays = sample.arrays[name] | {number: change(sample.arrays[name][number])}
        return replace(sample, arrays=sample.arrays | {name: arrays})

    return replace(model.fit, samples=tuple(map(spoil, model.fit.samples)))


def test_what_does_not_fit_is_damage(model):
    assert model.fit.samples[0].arrays["cues"][1].tolist() == [0, 2]
    for name, number, change in [
        ("cues", 0, lambda _: np.int32([1, 2])),  # a circle
        ("cues", 1, lambda _: np.int32([0, 3])),  # reversed, though its domains differ
        ("cues", 1, lambda _: np.int32([7, 2])),
        ("gates", 1, lambda own: own[:5]),
        ("gates", 1, np.negative),
        ("link_traits", 0, lambda own: own[1:]),
        ("link_weights", 0, lambda own: np.append(own, 1)),
    ]:
        with pytest.raises(Damage, match="cues"):
            validation.check(model.catalog, model.system, spoilt(model, name, number, change))


def test_too_few_cells_are_noticed_when_they_are_read(model):
    posterior = Posterior(model.system, spoilt(model, "says", 0, lambda own: own[1:]).samples)
    with pytest.raises(Error, match="damaged"):
        posterior.predict(0, Batch((0, 1), np.zeros((2, 1), np.int32)))
