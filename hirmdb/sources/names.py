"""What the name of a column suggests about it."""

import re

_WORD = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[^\W\d_A-Z]+")
_CODES = {"id", "uuid", "guid", "key", "code", "identifier", "zip", "zipcode", "postcode", "sku"}
_SERIALS = {"no", "nr", "number", "serial", "rowid", "idx", "ssn", "isbn", "phone", "barcode"}
_ROW_NUMBERS = {"row", "index", "unnamed", "rownames", "pk"}
_TITLES = {"name", "title", "email", "description", "comment", "comments", "note", "notes"}
_COUNTS = {"count", "counts", "n", "num"}
_POINTERS = {"fk", "ref", "via", "by", "to", "cd", "num"}
_SUPERIORS = {"parent", "manager", "mgr", "boss", "supervisor", "reportsto", "mother", "father"}
_SUPERIORS |= {"mentor", "sire", "dam", "replyto", "referrer", "referredby", "predecessor"}
_ROLES = {"rep", "agent", "owner", "author", "manager", "mgr", "buyer", "seller", "sender", "by"}
_ROLES |= {"recipient", "assignee", "assignedto", "creator", "salesperson", "clerk", "supervisor"}
_ROLES |= {"teacher", "instructor", "advisor", "driver", "head", "reviewer", "approver", "leader"}
_PEOPLE = {"employee", "emp", "staff", "user", "person", "member", "account", "worker", "faculty"}
_AMOUNTS = {"age", "year", "month", "week", "day", "hour", "minute", "quantity", "qty", "amount"}
_AMOUNTS |= {"price", "cost", "total", "score", "rating", "rank", "size", "weight", "height"}
_AMOUNTS |= {"length", "width", "level", "percent", "pct", "rate", "duration", "distance", "time"}
_AMOUNTS |= {"value", "income", "salary", "grade", "percentile", "stock", "speed", "priority"}
_GROUPS = {"subject", "subj", "patient", "participant", "group", "site", "type", "class", "kind"}
_GROUPS |= {"category", "cluster", "school", "household", "family", "store", "region", "batch"}
_TIMES = {"year", "yr", "season", "week", "day", "visit", "wave", "period", "round", "time"}
_SHORTEST_STEM = 3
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


def points(column: str) -> bool:
    """Whether the name says that it is some key, as cust_no, custid and ship_via do."""
    last = words(column)[-1]
    return is_identifier(column) or last in _POINTERS or bool(_glued_stem(last))


def is_amount(column: str) -> bool:
    if (
        is_code(column)
        or _glued_stem(words(column)[-1])
        or (points(column) and not is_count(column))
    ):
        return False
    return is_plural(column) or is_count(column) or not _AMOUNTS.isdisjoint(words(column))


def is_time(column: str) -> bool:
    """Whether its numbers would say when, as yearID and visit_no do, and visit_id does not."""
    stems = _stems(column)
    serial = words(column)[-1] == "id" and stems != ["year"]
    return len(stems) == 1 and stems[0] in _TIMES and not serial


def is_group(column: str) -> bool:
    return words(column)[-1] in _GROUPS


def mentions(column: str, name: str) -> bool:
    """Whether a word of the column's name is, or abbreviates, that of a table or of its key."""
    nouns = singulars(name) | singulars(words(name)[-1]) | {"".join(_stems(name))}
    stems = [stem for stem in _stems(column) if len(stem) >= _SHORTEST_STEM]
    return not is_generic(name) and any(noun.startswith(stem) for stem in stems for noun in nouns)


def is_superior(column: str) -> bool:
    """Whether it names another row of its own table, as parent_id and ReportsTo do."""
    return _ends_in(column, _SUPERIORS) or (words(column)[0] == "parent" and points(column))


def is_role(column: str) -> bool:
    """Whether it names a person, as SupportRepId and approved_by do."""
    return _ends_in(column, _ROLES)


def are_people(table: str) -> bool:
    return not _PEOPLE.isdisjoint(singulars(words(table)[-1]))


def _ends_in(column: str, known: set[str]) -> bool:
    parts = words(column)
    endings = ["".join(each[-count:]) for each in (parts, _stems(column)) for count in (1, 2)]
    return not known.isdisjoint(endings)


def _stems(column: str) -> list[str]:
    """The words less those that only say that it is a key."""
    marks = _CODES | _SERIALS | _POINTERS
    return [_glued_stem(word) or word for word in words(column) if word not in marks]


def _glued_stem(word: str) -> str:
    """Of custid, cust; of other words, nothing."""
    glued = re.fullmatch(r"(\w{3,}?)(id|code|key|no|nr|num)", word)
    return glued[1] if glued and word not in _CODES | _SERIALS else ""
