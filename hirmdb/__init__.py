"""The Hierarchical Infinite Relational Model inside DuckDB."""

from hirmdb.errors import Error

__all__ = ["Error"]
