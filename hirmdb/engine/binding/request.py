"""What a function is given: its call, the query around it, and the models."""

from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

import pyarrow as pa

from hirmdb.base.errors import Error, unknown
from hirmdb.catalog import Catalog
from hirmdb.engine.binding.scope import Scope
from hirmdb.engine.binding.translation import Translation
from hirmdb.engine.language.calls import Call
from hirmdb.engine.language.calls.text import Span
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Plan, Plans, Shape
from hirmdb.store import Entry, Store

T = TypeVar("T")


class Request:
    def __init__(
        self,
        translation: Translation,
        call: Call,
        store: Store,
        entries: Sequence[Entry],
        plans: Plans,
    ) -> None:
        self.translation = translation
        self.call = call
        self.positional, self.named = call.arguments()
        self._store = store
        self._entries = entries
        self._plans = plans
        self._arguments: dict[str, int] = {}

    @cached_property
    def scope(self) -> Scope:
        return Scope(self.translation, self.call.span.start)

    def expect(self, usage: str, count: int, *options: str) -> list[Span]:
        """Check the arguments, and give the `count` that have no name."""
        for name in self.named.keys() - {*options, "model"}:
            raise unknown("argument", name, [*options, "model"], self.call.function)
        if len(self.positional) != count:
            raise Error(f"{self.call.span} has the wrong number of arguments. Write {usage}.")
        return self.positional

    def sql(self, span: Span) -> str:
        return f"({self.translation.sql(span)})"

    def name(self, span: Span) -> tuple[str, ...]:
        """A name that is written as one, or as text."""
        if span.name:
            return span.name
        if isinstance(text := self.translation.value(span), str):
            return (text,)
        raise Error(f"{span} in {self.call.span} has to be a name.")

    def number(self, span: Span) -> float:
        value = self.translation.value(span)
        if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
            raise Error(f"{span} in {self.call.span} has to be a number.")
        return float(value)

    def whole(self, span: Span, least: int = 0) -> int:
        number = self.number(span)
        if not number.is_integer() or number < least:
            raise Error(f"{span} in {self.call.span} has to be a whole number, {least} or more.")
        return int(number)

    def flag(self, name: str) -> bool:
        value = name in self.named and self.translation.value(self.named[name])
        if value not in (True, False):
            raise Error(f"{name} in {self.call.span} has to be true or false.")
        return bool(value)

    @property
    def seed(self) -> int:
        return self.whole(self.named["seed"]) if "seed" in self.named else 0

    def choose(self, fit: Callable[[Catalog], tuple[int, T]]) -> tuple[Model, T]:
        """The model that suits the call best. `fit` says how well and in what way, or raises."""
        fits: dict[Entry, tuple[int, T]] = {}
        faults: dict[Entry, Error] = {}
        for entry in self._candidates():
            try:
                fits[entry] = fit(self._store.catalog(entry))
            except Error as error:
                faults[entry] = error
        if not fits:
            raise self._none_fits(faults)
        top = max(rank for rank, _ in fits.values())
        best = [entry for entry, (rank, _) in fits.items() if rank == top]
        if len(best) > 1:
            raise Error(
                f"Several models fit {self.call.span}: {', '.join(map(self._shown, best))}. "
                f"Add model := {self._shown(best[0])} to the call."
            )
        stored = self._store.load(best[0])
        found = fits[best[0]] if stored.entry == best[0] else fit(stored.catalog)
        return self._plans.model(stored), found[1]

    @property
    def has_choice(self) -> bool:
        """Whether there are several models to choose from."""
        return len(self._entries) > 1 and "model" not in self.named

    def only_model(self) -> Model:
        return self.choose(lambda _: (0, None))[0]

    def argument(self, sql: str) -> int:
        """Pass an expression to the plan, and say where among its arrays it will be."""
        return self._arguments.setdefault(sql, len(self._arguments) + 1)

    def count_calls(self) -> int:
        """How often a table function will be called, as far as that is known before it runs."""
        spans = [*self.positional, *self.named.values()]
        if not self._arguments or all(map(self.translation.is_constant, spans)):
            return 1
        return self.scope.count_distinct(list(self._arguments)) or 1

    def run(
        self,
        shape: Shape,
        function: Callable[..., pa.Array],
        model: Model,
        *settings: Hashable,
        gathered: bool = False,
    ) -> str:
        """SQL that calls `function(arrays, model, *settings)` on batches of the arguments.

        If they are `gathered`, the call is an aggregate, and each argument a list of all rows.
        """
        arguments = [f"list({sql})" if gathered else sql for sql in self._arguments]
        return self._plans.sql(shape, Plan(function, model, settings), arguments)

    def _candidates(self) -> Sequence[Entry]:
        if span := self.named.get("model"):
            name = self.name(span)
            return [self._store.find(name) if span.name else self._store.find_written(*name)]
        if not self._entries:
            raise Error(
                f"{self.call.span} needs a model, and there is none. "
                "Fit one with CREATE MODEL name FROM table."
            )
        return self._entries

    def _none_fits(self, faults: dict[Entry, Error]) -> Error:
        if len(set(map(str, faults.values()))) == 1:
            return next(iter(faults.values()))
        reasons = [f"{self._shown(entry)}: {fault}" for entry, fault in faults.items()]
        return Error("\n".join([f"No model fits {self.call.span}.", *reasons]))

    def _shown(self, entry: Entry) -> str:
        shared = sum(other.name == entry.name for other in self._entries) > 1
        return f"{entry.database}.{entry.name}" if shared else entry.name
