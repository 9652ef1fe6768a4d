from dataclasses import dataclass

import duckdb
import pytest

from hirmdb.catalog import Catalog
from hirmdb.core.system import System
from hirmdb.engine.language.grammar import parse
from hirmdb.engine.language.tokens import tokenize
from hirmdb.sources import observations


@dataclass
class Reading:
    """What was read, looked up by the users' names."""

    catalog: Catalog
    system: System

    @property
    def kinds(self):
        return {relation.name: relation.type for relation in self.catalog.relations}

    @property
    def ignored(self):
        return {column.name: column.reason for column in self.catalog.ignored}

    @property
    def keys(self):
        return {source.name: source.key for source in self.catalog.sources}

    @property
    def entities(self):
        return {domain.name: domain.entities.values.to_pylist() for domain in self.catalog.domains}

    def info(self, name):
        return self.catalog.relations[self.catalog.relation(name)]

    def relation(self, name):
        return self.system.relations[self.catalog.relation(name)]

    def domains(self, name):
        return [self.catalog.domains[domain].name for domain in self.info(name).domains]

    def cells(self, name):
        """The listed cells, by their entities, with levels spelt out."""
        info, relation = self.info(name), self.relation(name)
        keys = [
            self.catalog.domains[domain].entities.take(codes).to_pylist()
            for domain, codes in zip(relation.domains, relation.keys, strict=True)
        ]
        values = relation.values.tolist()
        if info.type == "CATEGORY":
            values = info.levels.take(relation.values).to_pylist()
        return dict(zip(zip(*keys, strict=True), values, strict=True))


@pytest.fixture
def duck():
    with duckdb.connect() as connection:
        yield connection


@pytest.fixture
def read(duck):
    """Read the sources that follow FROM in CREATE MODEL, or those of an earlier reading."""

    def read(sources):
        if isinstance(sources, Reading):
            declarations = [source.declaration for source in sources.catalog.sources]
            return Reading(*observations.read(duck, declarations, sources.catalog))
        sql = f"CREATE MODEL m FROM {sources}"
        return Reading(*observations.read(duck, parse(sql, tokenize(sql)).sources))

    return read


@pytest.fixture
def table(duck):
    """Make a table from a heading such as `t(a, b)` and rows in SQL."""

    def table(heading, rows):
        name = heading.partition("(")[0]
        rows = f"VALUES {rows}" if rows.startswith("(") else rows
        duck.execute(f"CREATE OR REPLACE TABLE {name} AS FROM ({rows}) {heading}")

    return table
