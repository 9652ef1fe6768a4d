"""An argument that names a relation: by its name, or by a text expression."""

from typing import NamedTuple

import numpy as np

from hirmdb.base.quoting import fold
from hirmdb.catalog import Catalog
from hirmdb.core.system import Ints
from hirmdb.engine.binding.request import Request
from hirmdb.engine.language.calls.text import Span
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays

NO_RELATION = -1  # for a name that is NULL


class Relations(NamedTuple):
    """The relation in each row."""

    fixed: int | None
    argument: int = 0

    @classmethod
    def of(cls, request: Request, span: Span, fixed: int | None) -> "Relations":
        if fixed is not None:
            return cls(fixed)
        return cls(None, request.argument(f"CAST({request.sql(span)} AS VARCHAR)"))

    def codes(self, arrays: Arrays, model: Model) -> Ints:
        if self.fixed is not None:
            return np.full(len(arrays[0]), self.fixed, np.int32)
        names = arrays[self.argument].dictionary_encode(null_encoding="encode")
        found = [
            NO_RELATION if name is None else model.catalog.relation(name)
            for name in names.dictionary.to_pylist()
        ]
        return np.array(found, np.int32).take(np.asarray(names.indices, np.intp))


def fixed_relation(request: Request, catalog: Catalog, span: Span) -> int | None:
    """The relation, if it is the same in all rows. Its name counts for more than a column's."""
    if name := span.name:
        if catalog.find_relations(*name):
            return _among_namesakes(request, catalog, name)
        row = request.scope.holder(name)
        if row and len(name) > 1 and catalog.find_relations(name[-1]):  # alias.column
            return _among_namesakes(request, catalog, name)
        column = row and row.get(name[-1])
        if (
            column
            and column.sql_type.startswith(("VARCHAR", "ENUM"))
            and not _is_ignored(catalog, name)
        ):
            return None
        return catalog.relation(*name)
    if request.translation.is_constant(span):
        value = request.translation.value(span)
        return None if value is None else catalog.relation(str(value))
    return None


def pair(request: Request, usage: str) -> tuple[Model, Relations, Relations]:
    """The model and the two relations of a call such as DEPENDENCE(r1, r2)."""
    spans = request.expect(usage, 2)

    def fit(catalog: Catalog) -> tuple[int, list[int | None]]:
        found = [fixed_relation(request, catalog, span) for span in spans]
        return sum(relation is not None for relation in found), found

    model, found = request.choose(fit)
    first, second = (Relations.of(request, *both) for both in zip(spans, found, strict=True))
    return model, first, second


def _among_namesakes(request: Request, catalog: Catalog, name: tuple[str, ...]) -> int:
    found = catalog.find_relations(*name) or catalog.find_relations(name[-1])
    if len(found) > 1 and (row := request.scope.holder(name)):
        found = [r for r in found if row.comes_from(catalog.sources[catalog.relations[r].source])]
    return found[0] if len(found) == 1 else catalog.relation(*name)


def _is_ignored(catalog: Catalog, name: tuple[str, ...]) -> bool:
    """Whether it is a column that the model ignores, which is a mistake and no expression."""
    return any(fold(column.column) == fold(name[-1]) for column in catalog.ignored)
