"""A stored model, as Python sees it."""

from typing import TYPE_CHECKING

from hirmdb.store import StoredModel

if TYPE_CHECKING:
    from hirmdb.connection import Connection


class Model:
    """Get one from `Connection.model`. It always shows what the database holds now."""

    def __init__(self, connection: "Connection", name: str) -> None:
        self._connection = connection
        with connection._store() as store:
            entry = store.find_written(name)
        self._place = entry.database, entry.name

    @property
    def name(self) -> str:
        return self._place[1]

    def __repr__(self) -> str:
        with self._connection._store() as store:
            entry = store.find(self._place)
        return (
            f"<Model {entry.name} of {entry.sources}: {entry.relations:,} relations, "
            f"{entry.cells:,} cells, {entry.samples:,} samples>"
        )

    def _stored(self) -> StoredModel:
        with self._connection._store() as store:
            return store.load(store.find(self._place))
