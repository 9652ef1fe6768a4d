"""A module per function. Its `scalar` and `table` take a Request and give the SQL for the call."""
