"""From tables that have been read to keys, domains and kinds of relation. Runs no SQL."""
