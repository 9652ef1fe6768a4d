"""From the name of a cell in a call to the model, relation, keys and evidence that it means."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, literal
from hirmdb.catalog import Catalog
from hirmdb.engine.binding import rows
from hirmdb.engine.binding.inputs import Operand
from hirmdb.engine.binding.request import Request
from hirmdb.engine.binding.scope import Row
from hirmdb.engine.language.calls.arguments import CellName, parse_given
from hirmdb.engine.language.calls.text import Span
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.readers import Cell, Key, Reader

Given = list[tuple[tuple[str, ...], Operand]]


class _Place(NamedTuple):
    relations: tuple[int, ...]
    follows_label: bool
    row: Row


def resolve(request: Request, name: CellName) -> tuple[Model, Cell]:
    given = read_given(request)
    if name.keys is None:
        model, place = request.choose(lambda catalog: _column(request, catalog, name.name, given))
        source = model.catalog.relations[place.relations[0]].source
        reader = rows.read(request, model, source, place.row)
        return model, Cell(add_given(request, reader, given), place.relations, place.follows_label)
    if any(str(key) == "*" for key in name.keys):
        raise Error(f"With *, a call gives a table. Write FROM PREDICT({request.positional[0]}).")
    count = len(name.keys)
    model, relation = request.choose(
        lambda catalog: (0, _applied(catalog, name.name, count, given))
    )
    domains = rows.arguments_of(model.catalog.relations[relation])
    keys = tuple(key(request, model, *pair) for pair in zip(domains, name.keys, strict=True))
    reader = Reader(model, keys, source=model.catalog.relations[relation].source)
    return model, Cell(add_given(request, reader, given), (relation,), applied=True)


def key(request: Request, model: Model, domain: int, span: Span) -> Key:
    label = Operand.of(request, span).label(model.catalog.domains[domain].entities)
    return Key(domain, request.argument(label))


def check_arity(catalog: Catalog, relation: int, count: int) -> None:
    info = catalog.relations[relation]
    names = [catalog.domains[domain].name for domain in rows.arguments_of(info)]
    if count != len(names):
        raise Error(
            f"{info.name} takes {len(names)} {'key' if len(names) == 1 else 'keys'}, not {count}. "
            f"Write {info.name}({', '.join(names)})."
        )


def read_given(request: Request) -> Given:
    """Evidence from a struct, which may be written out, a parameter or a column."""
    if (span := request.named.get("given")) is None:
        return []
    if (pairs := parse_given(span)) is not None:
        return [(name, Operand.of(request, value)) for name, value in pairs]
    sql, value = request.sql(span), request.translation.parameter(span)
    if isinstance(value, Mapping):
        names = list(map(str, value))
    else:
        [(_, kind)] = request.scope.describe(f"SELECT {sql}")
        if not kind.startswith("STRUCT"):
            raise Error(f"given := {span} is no struct. Write given := {{relation: value, ...}}.")
        names = [name for name, _ in request.scope.describe(f"SELECT unnest({sql})")]
        if "(" in str(span) and request.translation.probes.effects.of(sql):
            raise Error(
                f"given := {span} has an effect, and would run once for each of its fields. "
                "Write given := {relation: value, ...}, or compute it in a subquery."
            )
    return [((name,), Operand(f"struct_extract({sql}, {literal(name)})")) for name in names]


def add_given(request: Request, reader: Reader, given: Given) -> Reader:
    catalog = reader.model.catalog
    domains = [key.domain for key in reader.keys]
    relations = [given_relation(catalog, name, domains) for name, _ in given]
    if len(set(relations)) < len(relations):
        raise Error(f"{request.call.span} gives a relation twice. Keep one value.")
    for relation in relations:
        if not rows.speaks_of(catalog.relations[relation], domains):
            _check_parents_column(reader, relation)
    return reader.with_given([
        (relation, request.argument(operand.value(catalog.relations[relation])))
        for relation, (_, operand) in zip(relations, given, strict=True)
    ])  # fmt: skip


def given_relation(catalog: Catalog, name: Sequence[str], domains: Sequence[int]) -> int:
    """One about the same keys comes before a parent's column of that name."""
    named = {r: catalog.relations[r] for r in catalog.find_relations(*name)}
    found = [r for r, info in named.items() if rows.speaks_of(info, domains)]
    if not found:
        above = catalog.ancestors(tuple(domains))
        unary = (r for r, info in named.items() if len(info.domains) == 1 + info.kind.refers)
        found = [r for r in unary if named[r].domains[0] in above]
    relation = found[0] if len(found) == 1 else catalog.relation(*name)
    if not found:
        about = ", ".join(catalog.domains[domain].name for domain in domains)
        raise Error(
            f"{catalog.relations[relation].name} cannot be given: it is not a cell about the same "
            f"keys ({about}), or of a row that they refer to. Remove it from given."
        )
    return relation


def _check_parents_column(reader: Reader, relation: int) -> None:
    model, blank = reader.model, np.zeros((len(reader.keys), 0), np.int32)
    domains, name = reader.batch(blank, {}).domains, model.catalog.relations[relation].name
    usable = len(domains) == 1 and model.stored.settings.numbers != "plain"
    copies = model.posterior.describer.copies(domains[0], relation) if usable else []
    if not copies:
        raise Error(
            f"{name} cannot be given: the model does not carry it across the key. "
            "Give the key of a row that has the value instead."
        )
    if len(copies) > 1:
        keys = (r for index in copies for r in model.system.features[index].lookups)
        choices = " or ".join(dict.fromkeys(model.catalog.relations[r].name for r in keys))
        raise Error(f"{name} may be that of {choices}. Give one of those keys instead.")


def _applied(catalog: Catalog, name: Sequence[str], count: int, given: Given) -> int:
    arities = {
        r: len(rows.arguments_of(catalog.relations[r])) for r in catalog.find_relations(*name)
    }
    found = [relation for relation, arity in arities.items() if arity == count]
    relation = found[0] if len(found) == 1 else catalog.relation(*name)
    check_arity(catalog, relation, count)
    _check_given(catalog, relation, given)
    return relation


def _check_given(catalog: Catalog, relation: int, given: Given) -> None:
    for name, _ in given:
        given_relation(catalog, name, rows.arguments_of(catalog.relations[relation]))


def _column(
    request: Request, catalog: Catalog, name: tuple[str, ...], given: Given
) -> tuple[int, _Place]:
    """A model suits a column best if it was fitted to the row's own table."""
    named_row = request.scope.named(name[:-1])
    spelling = name[-1:] if named_row else name
    places: dict[tuple[bool, int], list[_Place]] = {}
    for relations, follows_label in _meanings(catalog, spelling):
        source = catalog.relations[relations[0]].source
        row = named_row or rows.current_row(request.scope, catalog, source, name[-1])
        score = rows.suitability(catalog, source, row)
        places.setdefault(score, []).append(_Place(relations, follows_label, row))
    own, shared = max(places)
    place, *others = places[own, shared]
    if others:
        tables = [
            catalog.sources[catalog.relations[p.relations[0]].source] for p in (place, *others)
        ]
        choices = " or ".join(f"{table.name}.{name[-1]}" for table in tables)
        raise Error(f"The relation {name[-1]!r} is ambiguous. Write {choices}.")
    label = catalog.sources[catalog.relations[place.relations[0]].source].relation_column
    if place.follows_label and not place.row.get(label):
        raise Error(
            f"{name[-1]} follows each row's {label}, and {place.row.name} has no such column. "
            "Add it, or apply a relation to keys."
        )
    _check_given(catalog, place.relations[0], given)
    return 2 * own + (shared > 0), place


def _meanings(catalog: Catalog, name: tuple[str, ...]) -> list[tuple[tuple[int, ...], bool]]:
    """The relations that a column may stand for, and whether each row's label picks among them."""
    labelled: dict[int, list[int]] = {}
    for relation, info in enumerate(catalog.relations):
        if info.label is not None and info.column and fold(info.column) == fold(name[-1]):
            table = catalog.sources[info.source].table[-1]
            if len(name) == 1 or fold(name[-2]) == fold(table):
                labelled.setdefault(info.source, []).append(relation)
    found = [
        r for r in catalog.find_relations(*name) if catalog.relations[r].source not in labelled
    ]
    if not labelled and len({catalog.relations[r].source for r in found}) < max(len(found), 1):
        found = [catalog.relation(*name)]
    return [(tuple(group), True) for group in labelled.values()] + [((r,), False) for r in found]
