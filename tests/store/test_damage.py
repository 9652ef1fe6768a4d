"""Stored tables are input too."""

from dataclasses import replace

import duckdb
import numpy as np
import pytest
from support import QUICK, create_pets, rows

import hirmdb
from hirmdb.store import Store, checksum, validation, writing
from hirmdb.store.versions import MODEL_TABLES

EDITS = {
    "INTEGER": ["{} + 1", "-1", "2_000_000_000"],
    "BIGINT": ["{} + 1"],
    "HUGEINT": ["-1"],
    "DOUBLE": ["'nan'"],
    "VARCHAR": ["{} || 'x'", "''"],
    "BLOB": ["{}[:-2]", "''"],
    "LIST": ["[]", "{0} || {0}", "[NULL for x in {}]", "[x + 60_000 for x in {}]"],
}


@pytest.fixture(scope="module")
def fitted():
    with hirmdb.connect(duckdb.connect()) as db:
        create_pets(db)
        db.execute(f"CREATE MODEL m FROM pets {QUICK}")
        yield db


@pytest.fixture
def raw(fitted):
    """A connection to the fitted model, in a transaction that is never committed."""
    with fitted._duckdb.cursor() as connection:
        yield connection.begin()


def load(connection):
    store = Store(connection)
    return store.load(store.find("m"))


def edits_of(connection, table):
    yield f"DELETE FROM {table}"
    yield f"DELETE FROM {table} WHERE rowid = (SELECT max(rowid) FROM {table})"
    yield f"DROP TABLE {table}"
    for column, sql_type, *_ in rows(connection, f"DESCRIBE {table}"):
        for edit in EDITS["LIST" if sql_type.endswith("]") else sql_type]:
            yield f"UPDATE {table} SET {column} = {edit.format(column)}"


@pytest.mark.parametrize("table", ["_format", *MODEL_TABLES])
def test_an_edit_is_refused_unless_the_model_is_the_same(raw, table):
    whole, refused = load(raw), 0
    for edit in list(edits_of(raw, f"hirm_posterior.{table}")):
        raw.rollback().begin().execute(edit)
        try:
            model = load(raw)
        except hirmdb.Error:
            refused += 1
        else:
            assert model.catalog.to_dict() == whole.catalog.to_dict(), edit
            assert checksum.of_fit(model.system, model.fit) == whole.entry.version[1], edit
    only_for_views = table in ("_domains", "_relations", "_contexts", "_ties")
    assert refused >= 3 or only_for_views


def test_a_damaged_model_can_be_replaced_and_dropped(raw):
    raw.execute("DROP TABLE hirm_posterior._partitions")
    db = hirmdb.connect(raw).execute(f"CREATE OR REPLACE MODEL m FROM pets {QUICK}")
    assert load(raw).fit.samples
    raw.execute("DELETE FROM hirm_posterior._arrays")
    with pytest.raises(hirmdb.Error, match=r"'m' is damaged.*CREATE OR REPLACE"):
        hirmdb.connect(raw).execute("DESCRIBE MODEL m")
    assert rows(db, "DROP MODEL m; SHOW MODELS") == []


def each_partition(sample, **changes):
    return {"partitions": {at: replace(p, **changes) for at, p in sample.partitions.items()}}


FORGED_SAMPLES = {
    "a subsystem": lambda s: {"subsystems": s.subsystems + 7},
    "a partition": lambda s: {"partitions": {(9, 0): s.partitions[0, 0]}},
    "a cluster": lambda s: each_partition(s, clusters=np.full(40, 5, np.int32)),
    "a concentration": lambda s: each_partition(s, concentration=0.0),
    "a hyperparameter": lambda s: {"hyperparameters": -s.hyperparameters},
    "factors are out": lambda s: {"arrays": {"factors": {(0, 0): np.zeros((3, 1), np.float32)}}},
    "factors are gone": lambda s: {"arrays": {"loadings": {(): np.ones((3, 1))}}},
    "loadings are out": lambda s: {"arrays": {"loadings": {(): np.full((3, 1), np.nan)}}},
}
FORGED_RELATIONS = {
    "entity is out of range": lambda r: {"keys": r.keys + 40},
    "out of order": lambda r: {"keys": r.keys[:, ::-1]},
    "lack keys": lambda r: {"keys": r.keys[:, 1:]},
    "level is out of range": lambda r: {"values": r.values + 2},
    "wrong type": lambda r: {"values": r.values.astype(np.float64)},
    "cannot be symmetric": lambda r: {"symmetric": True},
    "cannot be closed": lambda r: {"closed": True},
    "differs from its description": lambda r: {"levels": 10**9},
}


@pytest.mark.parametrize("fault", [*FORGED_SAMPLES, *FORGED_RELATIONS])
def test_arrays_out_of_range_are_refused_though_their_checksums_fit(raw, fault, monkeypatch):
    model = load(raw)
    system, fit = model.system, model.fit
    if forge := FORGED_SAMPLES.get(fault):
        fit = replace(fit, samples=(replace(fit.samples[0], **forge(fit.samples[0])),))
    else:
        first, *rest = system.relations
        forged = replace(first, **FORGED_RELATIONS[fault](first))
        system = replace(system, relations=(forged, *rest))
    saved = ("memory", "m"), (model.catalog, system, fit, model.settings), lambda _: True
    with pytest.raises(hirmdb.Error, match=f"{fault}.*not stored"):
        Store(raw).save(*saved)
    assert load(raw).entry == model.entry
    with monkeypatch.context() as patch:
        patch.setattr(validation, "check", lambda *_: None)
        patch.setattr(writing, "ties", lambda *_: np.empty(0))  # it would trip over forged keys
        Store(raw).save(*saved)
    with pytest.raises(hirmdb.Error, match=fault):
        load(raw)
