"""The Hierarchical Infinite Relational Model inside DuckDB."""

import importlib
from typing import TYPE_CHECKING, Any

from hirmdb.errors import DataWarning, Error

if TYPE_CHECKING:
    from hirmdb.connection import Connection, connect
    from hirmdb.frames import impute
    from hirmdb.model import Model

__all__ = ["Connection", "DataWarning", "Error", "Model", "connect", "impute"]
__version__ = "0.1.0"

# As the DB-API asks. Threads may share the module, and each makes its own connection.
apilevel = "2.0"
paramstyle = "qmark"
threadsafety = 1

# Imported on first use, which keeps `import hirmdb` and `hirmdb --help` quick.
_HOMES = {
    "Connection": "hirmdb.connection",
    "connect": "hirmdb.connection",
    "Model": "hirmdb.model",
    "impute": "hirmdb.frames",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'hirmdb' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext hirmdb` calls."""
    from hirmdb.notebook.magics import install

    install(shell)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
