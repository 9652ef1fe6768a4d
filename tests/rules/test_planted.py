"""Planted rules are found and obeyed, and tables without a rule get none."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_rules import BAREST, PLANTS, breaking, completions, fitted, listed, unruled, with_gaps
from support import rows, scalar

FEW = settings().max_examples // 50


@pytest.mark.filterwarnings("error:.*rule", "error::RuntimeWarning")
@pytest.mark.parametrize("plant", PLANTS, ids=lambda plant: plant.__name__)
@settings(max_examples=FEW)
@given(seed=st.integers(0, 2**32))
def test_every_fill_and_draw_obeys(plant, seed):
    rng = np.random.default_rng([seed, PLANTS.index(plant)])
    count, other = rng.integers(300, 450), rng.choice([p for p in PLANTS if p is not plant])
    (own, first), (more, second) = plant(rng, count), other(rng, count)
    columns = own | more | {"noise": rng.normal(size=count)}
    mixed = {name: columns[name] for name in rng.permutation(list(columns))}
    with fitted(with_gaps(rng, mixed, rng.uniform(0.05, 0.25))) as db:
        completions(db)
        for condition in (first, second, *listed(db), "COLUMNS(*) IS NOT NULL"):
            assert not breaking(db, condition), condition
        for rule in listed(db):
            assert not scalar(db, f"SELECT count(*) FROM t WHERE NOT ({rule})"), rule


@settings(max_examples=10 * FEW)
@given(st.integers(0, 2**32), st.sampled_from([12, 40, 150, 400]), st.sampled_from([0, 0.2]))
def test_a_table_without_a_rule_gets_none(seed, count, share):
    rng = np.random.default_rng(seed)
    with fitted(with_gaps(rng, unruled(rng, count), share), options=BAREST) as db:
        assert listed(db) == []


def test_a_rows_fills_do_not_depend_on_the_other_rows():
    rng = np.random.default_rng(0)
    columns = {name: values for plant in PLANTS[:3] for name, values in plant(rng, 200)[0].items()}
    with fitted(with_gaps(rng, columns, 0.25).reset_index(names="id"), "KEY (id)") as db:
        for draws in ("", ", draws := 2"):
            whole = rows(db, f"FROM IMPUTE(t{draws}) WHERE id % 3 = 0 ORDER BY ALL")
            some = f"IMPUTE((FROM t WHERE id % 3 = 0 ORDER BY id DESC){draws})"
            assert rows(db, f"FROM {some} ORDER BY ALL") == whole
