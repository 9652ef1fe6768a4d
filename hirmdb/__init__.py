"""The Hierarchical Infinite Relational Model inside DuckDB."""

import importlib
from typing import TYPE_CHECKING, Any

from hirmdb.base.errors import DataWarning, Error
from hirmdb.base.version import VERSION

if TYPE_CHECKING:
    from hirmdb.api.connection import Connection, connect
    from hirmdb.api.model import Model
    from hirmdb.frames import impute

__all__ = ["Connection", "DataWarning", "Error", "Model", "connect", "impute"]
__version__ = VERSION

# As the DB-API asks. Threads may share the module, and each makes its own connection.
apilevel = "2.0"
paramstyle = "qmark"
threadsafety = 1

# Imported on first use, which keeps `import hirmdb` and `hirmdb --help` quick.
_HOMES = {
    "Connection": "hirmdb.api.connection",
    "connect": "hirmdb.api.connection",
    "Model": "hirmdb.api.model",
    "impute": "hirmdb.frames",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'hirmdb' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext hirmdb` calls."""
    from hirmdb.api.magics import install

    install(shell)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
