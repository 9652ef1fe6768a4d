"""The Arrow functions through which DuckDB reaches a posterior.

A connection has one function per shape of result. Its first argument is the number of a plan,
which says what to do with the others. Tables too come out of such a function, as a list to be
unnested, so nothing is registered per query and a lazy relation can run again and again.
"""

import threading
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.engine.runtime.functions import Functions, Run, serial
from hirmdb.engine.runtime.functions import Shape as Shape
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.vocabulary import HirmdbError
from hirmdb.store import Entry, StoredModel

Arrays = Sequence[pa.Array]  # the arguments of a batch of calls; the first is the plan's number

_MOST_PLANS = 4096
_MOST_REPLACED_MODELS = 2
_MOST_KEPT_BYTES = 1024


class Plan(NamedTuple):
    """Runs as `function(arrays, model, *settings)`. Equal calls make equal plans."""

    function: Callable[..., pa.Array]
    model: Model
    settings: tuple[Hashable, ...]


class Plans:
    """The recent plans of one connection, and the models that they use."""

    def __init__(self, functions: Functions) -> None:
        self._functions = functions
        self._models: dict[Entry, Model] = {}  # the least recently used first
        self._numbers: dict[Plan, int] = {}  # likewise
        self._plans: dict[int, Plan] = {}
        self._run = _runner(self._plans)
        self._lock = threading.Lock()

    def start_statement(self, current: Sequence[Entry]) -> None:
        """Forget all but the latest plans, and all but the latest models that are gone."""
        self._functions.start_statement()
        gone = [entry for entry in self._models if entry not in current]
        with self._lock:
            dropped = [self._models.pop(entry) for entry in gone[:-_MOST_REPLACED_MODELS]]
            old = list(self._numbers)[:-_MOST_PLANS]
            for plan in {*old, *(plan for plan in self._numbers if plan.model in dropped)}:
                del self._plans[self._numbers.pop(plan)]
        self.renew_warnings()

    def renew_warnings(self) -> None:
        for model in self._models.values():
            model.start_statement()

    def model(self, stored: StoredModel) -> Model:
        with self._lock:
            model = self._models.pop(stored.entry, None) or Model(stored)
            return self._models.setdefault(stored.entry, model)

    def sql(self, shape: Shape, plan: Plan, arguments: Sequence[str]) -> str:
        with self._lock:
            number = self._numbers.pop(plan, None) or next(serial)
            self._numbers[self._plans.setdefault(number, plan)] = number
        return self._functions.call(shape, self._run, [str(number), *arguments])

    def close(self) -> None:
        self._functions.close()
        for kept in (self._models, self._numbers, self._plans):
            kept.clear()


def _runner(plans: dict[int, Plan]) -> Run:
    """It must not refer to the connection, which holds it and could then never be collected."""

    def run(*columns: pa.ChunkedArray) -> pa.Array:
        arrays = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in columns]
        plan = plans.get(arrays[0][0].as_py())
        if plan is None:
            raise HirmdbError("This query was written too many queries or fits ago. Run it anew.")
        try:
            if len(arrays[0]) > 1 or sum(array.nbytes for array in arrays) > _MOST_KEPT_BYTES:
                return plan.function(arrays, plan.model, *plan.settings)
            asked = [array.to_pylist() for array in arrays]  # the arrays' memory is DuckDB's
            last = plan.model.last_answer  # DuckDB works a constant out twice as it plans
            if last is None or last[0] != asked:
                last = asked, plan.function(arrays, plan.model, *plan.settings)
                plan.model.last_answer = last if last[1].nbytes < _MOST_KEPT_BYTES else None
            return last[1]
        except Error as error:
            raise HirmdbError(str(error)) from None

    return run
