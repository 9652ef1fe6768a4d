"""Users' names and values as text in SQL, and DuckDB's rule for comparing names."""

import string

_ASCII_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


def identifier(*parts: str) -> str:
    """A name, or a qualified name, that SQL reads as just that."""
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def literal(text: str) -> str:
    """An SQL expression for this very text."""
    quoted = "'" + text.replace("'", "''") + "'"
    if "\0" in text:  # would end the statement
        return "(" + quoted.replace("\0", "' || chr(0) || '") + ")"
    return quoted


def fold(name: str) -> str:
    """What DuckDB compares: it ignores the case of ASCII letters, quoted or not, and no others."""
    return name.translate(_ASCII_LOWER)
