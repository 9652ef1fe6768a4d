"""From users' tables to relations: streaming, keys, domains and types."""
