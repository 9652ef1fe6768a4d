"""The Python half of the loadable extension: the file that DuckDB loads, and its worker."""
