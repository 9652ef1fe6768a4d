"""Foreign keys: those that are declared, and those that the values show."""

from collections.abc import Sequence

from hirmdb.base import limits
from hirmdb.sources import references
from hirmdb.sources.columns import unique_together
from hirmdb.sources.foreign import declared, search
from hirmdb.sources.tables import REFERRED, Table


def settle(tables: Sequence[Table]) -> None:
    """Complete the links of tables whose keys are chosen, and amend the keys that were guessed."""
    for table in tables:
        table.links = [link for link in table.links if declared.is_usable(table, link)]
    search.find_links(tables)
    for table in tables:
        if not table.earlier and not table.key_stated:
            _take_referred_key(table, tables)
    for table in tables:
        if not table.earlier and not table.key:
            _take_links_as_key(table, tables)


def _take_referred_key(table: Table, tables: Sequence[Table]) -> None:
    """What the other tables know a row by is its key, rather than a serial that none uses."""
    wanted = [link.keys for other in tables for link in other.links if link.parent is table]
    if not wanted or table.key in wanted or references.is_key_used(table, tables):
        return
    typed = dict(table.declaration.types)
    for key in sorted(wanted, key=lambda key: (len(key), -wanted.count(key))):
        fits = len(key) == 1 or not table.key
        if fits and typed.keys().isdisjoint(key) and _identify(table, key):
            table.key, table.key_reason = key, REFERRED
            return


def _take_links_as_key(table: Table, tables: Sequence[Table]) -> None:
    key = tuple(table.value_columns)
    linked = all(references.find(table, name, tables) for name in key)
    if len(key) > 1 and linked and not table.declaration.types and _identify(table, key):
        table.key, table.key_reason = key, references.ALL_REFER


def _identify(table: Table, key: tuple[str, ...]) -> bool:
    columns = [table.labelled(name) for name in key]
    return len(key) <= limits.ARITY.most and unique_together(columns)
