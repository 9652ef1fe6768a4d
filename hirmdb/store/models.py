"""The models that a connection can see: listing, loading, saving and dropping them."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import duckdb
import pyarrow as pa

from hirmdb.base.connection import DuckConnection
from hirmdb.base.errors import Error, unknown
from hirmdb.base.quoting import fold, identifier
from hirmdb.catalog import Catalog
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.system import Fit, System
from hirmdb.store import reading, validation, versions, writing
from hirmdb.store.description import Description, restore_settings
from hirmdb.store.records import Damage, Rows
from hirmdb.store.transactions import atomic, in_transaction, snapshot

# What decoding raises when rows are not as they were written.
_DAMAGE = (
    *(duckdb.CatalogException, duckdb.BinderException, duckdb.ConversionException),
    *(ValueError, LookupError, TypeError, OverflowError, OSError, pa.ArrowNotImplementedError),
)
_PAUSES = (0.05, 0.2, 0.5, 1.0, 2.0, 4.0)  # in seconds, while another connection writes


@dataclass(frozen=True)
class Entry:
    """A model as it was when listed. Equal entries have equal contents."""

    database: str
    name: str
    version: tuple[str, str]  # the checksums of its catalog and of its fit
    sources: str = field(compare=False)
    relations: int = field(compare=False)
    cells: int = field(compare=False)
    samples: int = field(compare=False)


@dataclass(frozen=True, eq=False)
class StoredModel:
    entry: Entry
    catalog: Catalog
    system: System
    fit: Fit
    settings: Settings

    @property
    def name(self) -> str:
        return self.entry.name


class Store:
    """Every listing asks the database, and what is loaded is kept by checksum: never stale."""

    def __init__(self, connection: DuckConnection) -> None:
        self.connection = connection
        self._catalogs: dict[Entry, tuple[Description, Catalog]] = {}
        self._models: dict[Entry, StoredModel] = {}

    def entries(self) -> list[Entry]:
        """The models of all attached databases.

        A store that cannot be read is an error, unless it is only attached beside readable ones.
        """
        entries, faults = [], {}
        for database in versions.databases(self.connection):
            try:
                entries += self._entries_of(database)
            except Error as error:
                faults[database] = error
        if faults and (not entries or self.current_database() in faults):
            raise faults.get(self.current_database(), next(iter(faults.values())))
        for cache in (self._catalogs, self._models):
            for gone in cache.keys() - set(entries):
                del cache[gone]
        return entries

    def find(self, name: str | Sequence[str]) -> Entry:
        """The model `name` or `(database, name)`. The current database is searched first."""
        parts = (name,) if isinstance(name, str) else tuple(name)
        database, short = self.place(parts)
        if entry := self.entry(database, short):
            return entry
        entries = self.entries()
        elsewhere = [e for e in entries if len(parts) == 1 and fold(e.name) == fold(short)]
        if len(elsewhere) == 1:
            return elsewhere[0]
        if elsewhere:
            choices = " or ".join(f"{entry.database}.{entry.name}" for entry in elsewhere)
            raise Error(f"Several databases have a model named {short!r}. Write {choices}.")
        if not entries:
            raise Error(f"There is no model named {short!r}, nor any other. Use CREATE MODEL.")
        here = self.current_database() if len(parts) == 1 else None
        known = (e.name if e.database == here else f"{e.database}.{e.name}" for e in entries)
        raise unknown("model", ".".join(parts), known)

    def find_written(self, text: str) -> Entry:
        """As `find`, for a name given as text: the model so named, or else 'database.name'."""
        named = any(fold(entry.name) == fold(text) for entry in self.entries())
        return self.find(text if named else text.split(".", 2))

    def find_to_change(self, name: Sequence[str], statement: str) -> Entry:
        """As `find`, but a model of another database is changed only under its full name."""
        entry = self.find(name)
        if entry.database != self.place(name)[0]:
            raise Error(
                f"The model {entry.name!r} is in the attached database {entry.database!r}. "
                f"Write {statement} {entry.database}.{entry.name}."
            )
        self.check_writable(entry.database, statement)
        return entry

    def place(self, parts: Sequence[str]) -> tuple[str, str]:
        """The database and the name that `[database.][main.]name` stands for."""
        *path, name = parts
        if not path:
            return self.current_database(), name
        attached = {fold(database): database for database in self._databases()}
        if [fold(part) for part in path[1:]] not in ([], ["main"]):
            raise Error(f"Models belong to a database, not a schema. Write {path[0]}.{name}.")
        if fold(path[0]) in attached:
            return attached[fold(path[0])], name
        if [fold(part) for part in path] == ["main"]:
            return self.current_database(), name
        raise unknown("database", path[0], attached.values())

    def entry(self, database: str, name: str) -> Entry | None:
        if database not in versions.databases(self.connection):
            return None
        return next((e for e in self._entries_of(database) if fold(e.name) == fold(name)), None)

    def catalog(self, entry: Entry) -> Catalog:
        """The names in a model, without its samples."""
        if entry not in self._catalogs:
            with self._reading(entry) as entry:
                self._read_catalog(entry)
        return self._catalogs[entry][1]

    def load(self, entry: Entry) -> StoredModel:
        """The whole model. If it was replaced since it was listed, this is the new one."""
        if entry not in self._models:
            with self._reading(entry) as entry:
                description, catalog = self._read_catalog(entry)
                system, fit = reading.read_fit(
                    self._rows(entry), description, catalog, entry.version[1]
                )
                settings = replace(restore_settings(description.settings), threads=self.threads())
                self._models[entry] = StoredModel(entry, catalog, system, fit, settings)
        return self._models[entry]

    def save(
        self,
        place: tuple[str, str],
        contents: tuple[Catalog, System, Fit, Settings],
        allow: Callable[[Entry | None], bool],
    ) -> Entry | None:
        """Write a model, if `allow` agrees when shown the one that is there now."""
        try:
            validation.check(*contents[:3])
        except Damage as fault:
            raise Error(
                f"The fit of {place[1]!r} could not be loaded again, since {fault}. It was not "
                "stored, and nothing was changed. Look for extreme values, or try another seed."
            ) from None

        def write() -> Entry | None:
            old = self.entry(*place)
            if not allow(old):
                return None
            versions.prepare(self.connection, place[0])
            for name in {place[1], old.name if old else place[1]}:
                Rows(self.connection, place[0], name).delete()
            writing.write(Rows(self.connection, *place), *contents)
            return self.entry(*place)

        # A fit is too dear to lose to a moment's conflict with another connection.
        for pause in () if in_transaction(self.connection) else _PAUSES:
            try:
                with atomic(self.connection):
                    return write()
            except (duckdb.TransactionException, duckdb.ConstraintException) as error:
                if not any(word in str(error).lower() for word in ("conflict", "duplicate key")):
                    raise
                time.sleep(pause)
        with atomic(self.connection):
            return write()

    def drop(self, entry: Entry) -> None:
        with atomic(self.connection):
            versions.prepare(self.connection, entry.database)
            self._rows(entry).delete()
        self.forget(entry)

    def forget(self, *entries: Entry) -> None:
        """Free the memory of these loaded models, or of all."""
        for entry in entries or list(self._catalogs):
            self._catalogs.pop(entry, None)
            self._models.pop(entry, None)

    def check_writable(self, database: str, statement: str) -> None:
        read_only, kind = self._databases()[database]
        if read_only:
            raise Error(
                f"{statement} has to write to the database {database!r}, which is open read-only. "
                "Open it for writing, or attach it to another database and keep the model there."
            )
        if kind != "duckdb":
            raise Error(
                f"{statement} keeps models in DuckDB databases, and {database!r} is {kind}. "
                "Write the model's name as database.name."
            )

    def current_database(self) -> str:
        return str(self.connection.execute("SELECT current_database()").fetchall()[0][0])

    def threads(self) -> int:
        return int(self.connection.execute("SELECT current_setting('threads')").fetchall()[0][0])

    def _databases(self) -> dict[str, tuple[bool, str]]:
        query = "SELECT database_name, readonly, type FROM duckdb_databases() WHERE NOT internal"
        rows = self.connection.execute(query).fetchall()
        return {name: (read_only, kind) for name, read_only, kind in rows}

    def _entries_of(self, database: str) -> list[Entry]:
        versions.checked_version(self.connection, database)
        try:
            rows = self.connection.execute(
                "SELECT model, catalog_checksum, fit_checksum, sources, relations, cells, samples "
                f"FROM {identifier(database, versions.SCHEMA, '_models')}"
            ).fetchall()
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            raise versions.damaged_store(database, "its list of models is gone") from error
        entries = (Entry(database, str(name), (a, b), *rest) for name, a, b, *rest in rows)
        return sorted(entries, key=lambda entry: fold(entry.name))

    def _rows(self, entry: Entry) -> Rows:
        return Rows(self.connection, entry.database, entry.name)

    def _read_catalog(self, entry: Entry) -> tuple[Description, Catalog]:
        if entry not in self._catalogs:
            self._catalogs[entry] = reading.read_catalog(self._rows(entry), entry.version[0])
        return self._catalogs[entry]

    @contextmanager
    def _reading(self, listed: Entry) -> Iterator[Entry]:
        """One state of the database, and the model's entry in it."""
        with snapshot(self.connection):
            entry = self.entry(listed.database, listed.name)
            if entry is None:
                raise Error(f"The model {listed.name!r} has just been dropped.")
            try:
                yield entry
            except _DAMAGE as error:
                fault = error if isinstance(error, Damage) else "its rows cannot be decoded"
                raise Error(
                    f"The stored model {entry.name!r} is damaged: {fault}. Restore the file, or "
                    "fit the model anew with CREATE OR REPLACE MODEL."
                ) from error
