"""Random tables and declarations are read into a sound system, or refused with a reason."""

import duckdb
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import hirmdb
from hirmdb.base.quoting import fold, identifier, literal
from hirmdb.catalog import Declaration, KeyColumn
from hirmdb.core.system import Kind
from hirmdb.sources.observations import read

TEXT = st.text(st.characters(codec="utf-8"), max_size=4)
NAMES = st.sampled_from(["id", "user", "user_id", "name", "value", "a.b", '"', "É"]) | st.text(
    st.characters(codec="utf-8", min_codepoint=1), min_size=1, max_size=4
)
VALUES = {
    "BOOLEAN": st.booleans(),
    "TINYINT": st.integers(0, 3) | st.integers(-128, 127),
    "BIGINT": st.integers(0, 3) | st.integers(-(2**63), 2**63 - 1),
    "HUGEINT": st.integers(0, 3) | st.integers(-(2**120), 2**120),
    "DOUBLE": st.integers(0, 3) | st.floats(-1e300, 1e300) | st.sampled_from(["nan", "-0.0"]),
    "DECIMAL(9, 2)": st.integers(0, 3) | st.decimals(-99, 99, places=2),
    "VARCHAR": st.integers(0, 3) | TEXT,
    "DATE": st.dates(),
    "TIMESTAMPTZ": st.datetimes(),
    "UUID": st.uuids(),
    "INTEGER[]": st.just([1]),
}


@st.composite
def sources(draw, name):
    """A declaration, and the heading and rows of its table in SQL."""
    columns = draw(st.lists(NAMES, min_size=1, max_size=5, unique_by=fold))
    types = [draw(st.sampled_from(list(VALUES))) for _ in columns]
    cells = [VALUES[t] | st.none() if draw(st.booleans()) else VALUES[t] for t in types]
    rows = [
        ", ".join("NULL" if value is None else literal(str(value)) for value in row)
        for row in draw(st.lists(st.tuples(*cells), min_size=1, max_size=12))
    ]
    roles = ["value"] * 4 + ["key"] * 3 + ["type"] * 2 + ["ignore", "naming"]
    having = {role: [] for role in roles}
    for column in columns:
        having[draw(st.sampled_from(roles))].append(column)
    key = tuple(KeyColumn(c, draw(st.sampled_from([None, "user"]))) for c in having["key"])
    absent = draw(st.sampled_from([None, None, None, "false", "unknown"])) if key else None
    declaration = Declaration(
        (name,),
        key,
        relation_column=next(iter(having["naming"]), None),
        types=tuple((column, draw(st.sampled_from(list(Kind)))) for column in having["type"]),
        ignore=tuple(having["ignore"]),
        symmetric=len(key) == 2 and draw(st.booleans()),
        absent=absent,
        listed=key[0].column if absent == "false" and draw(st.booleans()) else None,
    )
    heading = ", ".join(f"{identifier(c)} {t}" for c, t in zip(columns, types, strict=True))
    return declaration, heading, rows


def read_in_order(connection, tables, step, previous=None):
    for declaration, heading, rows in tables:
        name = identifier(*declaration.table)
        connection.execute(f"CREATE OR REPLACE TABLE {name} ({heading})")
        connection.execute(f"INSERT INTO {name} VALUES ({'), ('.join(rows[::step])})")
    return read(connection, [declaration for declaration, _, _ in tables], previous)


def assert_sound(relation, sizes):
    cells = list(zip(*relation.keys.tolist(), strict=True))
    assert cells == sorted(set(cells))
    assert relation.keys.dtype == np.int32
    assert relation.keys.flags.c_contiguous
    assert relation.keys.shape == (relation.arity, relation.cells)
    for codes, domain in zip(relation.keys, relation.domains, strict=True):
        assert ((codes >= 0) & (codes < sizes[domain])).all()
    assert np.isfinite(relation.values).all()
    if relation.kind in (Kind.BOOLEAN, Kind.CATEGORY):
        assert ((relation.values >= 0) & (relation.values < relation.levels)).all()
    if relation.scale:
        assert np.isfinite(relation.scale.scores(relation.values, 0)).all()


def contents(catalog, system):
    return (
        catalog.to_dict(),
        [(d.entities.values.to_pylist(), str(d.fingerprints)) for d in catalog.domains],
        [(r.keys.tolist(), r.values.tobytes()) for r in system.relations],
    )


@given(st.tuples(sources("users")) | st.tuples(sources("users"), sources('t"; --')))
def test_any_tables_read_alike_in_any_order_or_are_refused(tables):
    with duckdb.connect() as connection:
        try:
            catalog, system = read_in_order(connection, tables, 1)
        except hirmdb.Error:
            return
        for relation in system.relations:
            assert_sound(relation, system.sizes)
        assert contents(*read_in_order(connection, tables, -1)) == contents(catalog, system)
        assert contents(*read_in_order(connection, tables, 1, catalog)) == contents(catalog, system)
