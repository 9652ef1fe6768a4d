"""Text in, SQL out. It needs only a DuckDB connection."""
