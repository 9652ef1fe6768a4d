"""What runs while DuckDB executes a rewritten query."""
