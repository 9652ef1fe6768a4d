"""To declare a family of arrays is all that it takes to keep one."""

from dataclasses import replace

import numpy as np
import pytest
from support import QUICK, create_pets

import hirmdb
from hirmdb.core.family import FAMILIES, ArrayFamily, Axis
from hirmdb.core.renumbering import Renumbering
from hirmdb.store import Store

ARRAYS = {
    "pairs": {(2, 5): np.float32([1e-9, 3]), (0, 1): np.float32([]), (0, 0): np.float32([7])},
    "codes": {1: np.int32([4, -1, 2**30])},
    "offsets": {2: np.arange(40.0)},
}


@pytest.fixture
def save(db):
    ArrayFamily("pairs", (Axis.RELATION, Axis.NUMBER), np.float32)
    ArrayFamily("codes", (Axis.RELATION,), np.int32)
    ArrayFamily("offsets", (Axis.RELATION,), np.float64, (Axis.ENTITY,))
    create_pets(db)
    db.execute(f"CREATE MODEL m FROM pets {QUICK}")
    old = load(db)

    def save(arrays):
        first, *rest = old.fit.samples
        fit = replace(old.fit, samples=(replace(first, arrays=first.arrays | arrays), *rest))
        contents = old.catalog, old.system, fit, old.settings
        Store(db._duckdb).save(("memory", "m"), contents, lambda _: True)

    yield save
    for name in ARRAYS:
        del FAMILIES[name]


def load(db):
    store = Store(db._duckdb)
    return store.load(store.find("m"))


def test_arrays_come_back_and_only_shaped_ones_are_carried_over(db, save):
    save(ARRAYS)
    first, second, *_ = load(db).fit.samples
    np.testing.assert_equal({name: first.arrays[name] for name in ARRAYS}, ARRAYS)
    assert first.arrays["pairs"][2, 5].dtype == np.float32
    assert second.arrays.keys().isdisjoint(ARRAYS)
    start = Renumbering([(0,)] * 2, np.int32([-1, 2]), {0: 0}, {0: np.int32([9, -1, 3])})(first)
    np.testing.assert_equal(start.arrays["offsets"], {1: [9, 0, 3]})
    assert start.arrays.keys().isdisjoint(["pairs", "codes"])


@pytest.mark.parametrize("name", ARRAYS)
def test_the_checksum_covers_them(db, save, name):
    save(ARRAYS)
    db._duckdb.execute(f"DELETE FROM hirm_posterior._arrays WHERE name LIKE 'fit/{name}/%'")
    with pytest.raises(hirmdb.Error, match="checksum"):
        load(db)


def test_what_breaks_its_declaration_is_not_stored(save):
    for name, key, array in [
        ("pairs", (0, 0), np.float32([np.inf])),
        ("pairs", (3, 0), np.float32([1])),
        ("pairs", 0, np.float32([1])),
        ("pairs", (0, 0), np.float64([1])),
        ("codes", 0, np.int32([[1]])),
        ("offsets", 0, np.zeros(39)),
    ]:
        with pytest.raises(hirmdb.Error, match=f"{name} are out of range.*not stored"):
            save({name: {key: array}})
