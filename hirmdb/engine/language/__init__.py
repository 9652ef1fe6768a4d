"""Text to statement and call objects. Nothing here knows a database."""
