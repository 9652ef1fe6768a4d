"""What the name of a column suggests about it."""

import re

_WORD = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[^\W\d_A-Z]+")
_CODES = {"id", "uuid", "guid", "key", "code", "identifier", "zip", "zipcode", "postcode", "sku"}
_SERIALS = {"no", "nr", "number", "serial", "rowid", "idx", "ssn", "isbn", "phone", "barcode"}
_ROW_NUMBERS = {"row", "index", "unnamed", "rownames", "pk"}
_TITLES = {"name", "title", "email", "description", "comment", "comments", "note", "notes"}
_COUNTS = {"count", "counts", "n", "num"}
_IRREGULAR = {"people": "person", "children": "child", "men": "man", "women": "woman"}
_PLURALS = (("s", ""), ("es", ""), ("ies", "y"))


def words(name: str) -> list[str]:
    """The words of MediaTypeId, media_type_id or "Media Type 2", in lower case, less digits."""
    return [word.lower() for word in _WORD.findall(name)] or [name]


def squash(name: str) -> str:
    """The name without case or punctuation."""
    return re.sub(r"[\W_]", "", name.lower()) or name


def singulars(table: str) -> set[str]:
    """What one row of the table may be called, squashed."""
    name = squash(table)
    forms = {name[: -len(end)] + stem for end, stem in _PLURALS if name.endswith(end)}
    return {name, _IRREGULAR.get(name, name), *forms} - {""}


def is_plural(column: str) -> bool:
    return re.search(r"[^su]s$", words(column)[-1]) is not None


def is_bare_id(column: str) -> bool:
    return squash(column) == "id"


def is_id_of(column: str, table: str) -> bool:
    """Whether the column is user_id, UserId or user, for a table user or users."""
    return bool({squash(column), squash(column).removesuffix("id")} & singulars(table))


def plays_role_of(column: str, table: str) -> bool:
    """Whether the column is gene1, from_gene or parent_gene_id, for a table genes."""
    parts = words(column)
    return any(is_id_of("".join(parts[start:]), table) for start in range(len(parts)))


def is_code(column: str) -> bool:
    """Whether its numbers would be names and not amounts, even if they repeat."""
    return words(column)[-1] in _CODES or words(column)[0] == "id"


def is_identifier(column: str) -> bool:
    """Whether values that all differ would be an identifier."""
    parts = words(column)
    return is_code(column) or parts[-1] in _SERIALS or "".join(parts) in _ROW_NUMBERS


def is_title(column: str) -> bool:
    return words(column)[-1] in _TITLES


def is_count(column: str) -> bool:
    parts = words(column)
    return parts[-1] in _COUNTS or parts[0] in _COUNTS or parts[:2] == ["number", "of"]


def is_generic(column: str) -> bool:
    """Whether the name says nothing of what the column identifies."""
    return squash(column) in _CODES | _SERIALS | _ROW_NUMBERS | _TITLES
