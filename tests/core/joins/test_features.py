"""Features of related rows: their values, and that none holds a cell of the row that it serves."""

import pickle
import zlib
from dataclasses import replace

import numpy as np
import pytest

from hirmdb.core.feature import looked_up
from hirmdb.core.scale import Scale
from hirmdb.core.system import Kind, Relation, System


def number(domain, values):
    values = np.asarray(values, float)
    known = np.flatnonzero(values == values).astype(np.int32)
    return Relation(Kind.REAL, (domain,), known[None], values[known], scale=Scale.of(values[known]))


def level(domain, values, levels):
    values = np.asarray(values, np.int32)
    known = np.flatnonzero(values >= 0).astype(np.int32)
    return Relation(Kind.CATEGORY, (domain,), known[None], values[known], levels=levels)


def reference(owner, target, parents, size):
    parents = np.asarray(parents, np.int32)
    known = np.flatnonzero(parents >= 0).astype(np.int32)
    keys, ones = np.stack([known, parents[known]]), np.ones(len(known), np.uint8)
    return Relation(Kind.REFERENCE, (owner, target), keys, ones, size, closed=True, listed=0)


def links(domains, pairs, symmetric=False):
    pairs = np.sort(pairs, axis=0) if symmetric else np.asarray(pairs)
    keys = np.unique(pairs, axis=1).astype(np.int32)
    ones = np.ones(keys.shape[1], np.uint8)
    return Relation(Kind.BOOLEAN, domains, keys, ones, 2, symmetric=symmetric, closed=True)


def served(system, domain):
    """By key, each row's value, on the scale on which it was computed."""
    found = {}
    for feature in system.features:
        values, owner = feature.values, feature.domain
        if feature.through is not None:
            through = system.relations[feature.through]
            owner, parents = through.domains[0], np.full(system.sizes[through.domains[0]], -1)
            parents[through.keys[0]] = through.keys[1]
            values = looked_up(values, parents)
        if owner == domain:
            found[feature.key] = feature.scale.inverse(values) if feature.scale else values
    return found


def near(values):
    return pytest.approx(values, abs=1e-4, nan_ok=True)


@pytest.fixture
def shop():
    """Customers, their orders, and the orders' lines."""
    return System(
        (3, 4, 6),
        (
            number(0, [10, 20, 40]),
            reference(1, 0, [0, 0, 1, 2], 3),
            number(1, [1, 2, 3, np.nan]),
            reference(2, 1, [0, 0, 0, 1, 3, 3], 4),
            number(2, [1, 2, 6, 4, 5, np.nan]),
            level(2, [0, 1, 1, 2, 0, 0], 3),
            number(2, [2, 1, 1, 3, 2, 2]),
        ),
    )


def test_children_are_summarised_and_unknown_values_take_no_part(shop):
    orders = served(shop, 1)
    assert orders["1: >3  count"] == near([3, 1, 0, 2])
    assert orders["1: >3 4 mean"] == near([3, 4, np.nan, 5])
    assert orders["1: >3 4 sum"] == near([9, 4, 0, 10])
    assert orders["1: >3 4 max"] == near([6, 4, np.nan, 5])
    assert orders["1: >3 4*6 sum"] == near([10, 12, 0, 20])
    assert orders["1: >3 5=0 share"] == near([1 / 3, 0, np.nan, 1])
    assert orders["1: >3 5 commonest"].tolist() == [1, 2, -1, 0]


def test_features_reach_over_two_keys_in_both_directions(shop):
    assert served(shop, 2)["2: <3 <1 0"] == near([10, 10, 10, 10, 40, 40])
    assert served(shop, 0)["0: >1 >3  count sum"] == near([4, 0, 2])


def test_origins_name_the_column_and_then_the_keys_and_keys_are_not_predicted(shop):
    [feature] = [each for each in shop.features if each.key == "2: <3 <1 0"]
    assert (feature.origins, feature.through, feature.domain) == ((0, 1, 3), 3, 1)
    assert [feature.may_predict(relation) for relation in (3, 4)] == [False, True]


def test_rows_meet_by_two_keys_together():
    seasons = [reference(2, 0, [0, 0, 1, 1], 2), reference(2, 1, [0, 1, 0, 1], 2)]
    games = [reference(3, 0, [1, 0, 1, -1], 2), reference(3, 1, [1, 1, 0, 0], 2)]
    columns = [number(2, [5, 6, 7, 8]), number(3, [0, 1, 2, 3])]
    system = System((2, 2, 4, 4), (*seasons, *games, *columns))
    assert served(system, 3)["3: 2:0&3:1 4"] == near([8, 6, 7, np.nan])
    [feature] = [each for each in system.features if each.key == "3: 2:0&3:1 4"]
    assert feature.lookups == (2, 3)


def test_neighbours_leave_out_a_link_to_oneself():
    friends = links((0, 0), [[0, 0, 1, 2], [0, 1, 2, 3]], symmetric=True)
    system = System((4,), (number(0, [1, 2, 4, 8]), friends))
    assert served(system, 0)["0: 1.0=1.1 0 mean"] == near([2, 2.5, 5, 4])


def tangle(random, size=40):
    """Every kind of way back to a row: own parents, circles, two keys to one table, links."""

    def some():
        return random.randint(size, size=size)

    bosses = some()
    bosses[:5] = np.arange(5)
    return System(
        (size,) * 3,
        (
            *(number(domain, random.normal(size=size)) for domain in range(3)),
            *(level(domain, some() % 3, 3) for domain in range(3)),
            reference(0, 0, bosses, size),
            reference(1, 1, (np.arange(size) + 1) % size, size),
            *(reference(*pair, some() // 4, size) for pair in [(0, 1), (0, 1), (1, 0), (2, 0)]),
            reference(2, 1, some() // 4, size),
            links((0, 0), [some(), some()], symmetric=True),
            links((1, 1), [some(), some()]),
            links((0, 2), [some(), some()]),
            replace(number(2, some()), temporal=True),
        ),
    )


@pytest.mark.parametrize("domain", range(3))
def test_no_feature_holds_a_cell_of_its_row(domain, monkeypatch):
    monkeypatch.setattr("hirmdb.core.joins._LEAST", 200)
    system = tangle(np.random.RandomState(domain))
    before = served(system, domain)
    for row in (0, 7):
        relations = list(system.relations)
        for changed in (domain, domain + 3):
            values = relations[changed].values.copy()
            values[row] = (values[row] + 1) % 3
            relations[changed] = replace(relations[changed], values=values)
        after = served(System(system.sizes, tuple(relations)), domain)
        keys = sorted(before.keys() & after.keys())
        assert len(keys) > 150
        assert [after[key][row] for key in keys] == near([before[key][row] for key in keys])


def test_features_are_bounded_distinct_and_survive_pickling():
    system = tangle(np.random.RandomState(0))
    keys = [feature.key for feature in system.features]
    assert len(set(keys)) == len(keys)
    assert sum(bool(feature.summaries) for feature in system.features) <= sum(system.sizes)
    assert [feature.key for feature in pickle.loads(pickle.dumps(system)).features] == keys


def test_one_table_has_no_features():
    assert System((3,), (number(0, [1, 2, 3]), level(0, [0, 1, 0], 2))).features == ()


def test_huge_numbers_give_finite_scores():
    children = number(1, [1e308, 1e308, -1e308, 5, 1e300, 7])
    system = System(
        (3, 6), (number(0, [1, 2, 3]), reference(1, 0, [0, 0, 1, 1, 2, 2], 3), children)
    )
    assert system.features
    assert not any(np.isinf(feature.values).any() for feature in system.features)


def test_a_row_sees_the_latest_known_value_of_its_parents_earlier_rows(monkeypatch):
    monkeypatch.setattr("hirmdb.core.joins._MOSTLY", 0.5)
    times = replace(number(1, [1, 2, 2, 3, 4, 1, 9, np.nan]), temporal=True)
    values = number(1, [10, 20, 40, np.nan, 7, 5, 6, 8])
    system = System((2, 8), (reference(1, 0, [0, 0, 0, 0, 0, 1, 1, 1], 2), times, values))
    assert served(system, 1)["1: 0@1 2 latest"] == near([np.nan, 10, 10, 30, 30, np.nan, 5, np.nan])
    [feature] = [each for each in system.features if each.key == "1: 0@1 2 latest"]
    new = feature.match.groups([np.array([0, 1, 1, -1]), np.array([99, 2.5, 0, 99])])
    assert feature.scale.inverse(looked_up(feature.matched, new)) == near([7, 5, np.nan, np.nan])


def test_the_features_of_format_2_stay_as_they_are(monkeypatch):
    """Stored effects need them. A change to either figure needs a new stored format."""
    monkeypatch.setattr("hirmdb.core.joins._LEAST", 256)
    features = tangle(np.random.RandomState(0)).features
    keys = "\n".join(feature.key for feature in features)
    total = sum(np.nansum(f.values * np.arange(len(f.values)), dtype=float) for f in features)
    assert (zlib.crc32(keys.encode()), total) == (3574645012, pytest.approx(482233.8, abs=0.5))
