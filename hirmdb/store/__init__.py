"""Models as tables of the user's database."""

from hirmdb.store.models import Entry, Store, StoredModel

__all__ = ["Entry", "Store", "StoredModel"]
