"""The SQL and the plans that several functions share for their results."""
