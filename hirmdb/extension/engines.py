"""The engines of a worker. Calls may nest or come at once, and each needs one to itself."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import pyarrow as pa

from hirmdb.base.connection import DuckConnection
from hirmdb.base.errors import Error
from hirmdb.engine.binding.probes import MakeProbes, Probes
from hirmdb.engine.rewriter import Rewriter
from hirmdb.engine.runner import Runner
from hirmdb.engine.runtime.functions import Run, Shape, serial
from hirmdb.engine.variables import Variables
from hirmdb.extension.caller import Caller
from hirmdb.extension.connection import HostConnection
from hirmdb.extension.signatures import plan_function


class Engine:
    """A `Runner`, whose plans run through the functions that the extension has registered."""

    def __init__(self) -> None:
        self.number = next(serial)
        self.connection = HostConnection()
        self.runner = Runner(self.connection, lambda store: Rewriter(store, self, self._probes))
        self.run_plan: Run | None = None
        self._make_probes: MakeProbes = Probes

    def translate(self, statement: str, probes: MakeProbes = Probes) -> str:
        """Carry out one of hirmdb's statements, or rewrite a query, and give the result's SQL."""
        self._make_probes = probes
        return self.runner.run(statement, None, Variables(None))[0]

    def call(self, shape: Shape, run: Run, arguments: Sequence[str]) -> str:
        self.run_plan = run
        return f"{plan_function(shape)}({', '.join([str(self.number), *arguments])})"

    def start_statement(self) -> None:
        """The functions last as long as the database, so there is nothing to check or remove."""

    close = start_statement

    def _probes(
        self, connection: DuckConnection, values: Mapping[str, object], variables: Variables
    ) -> Probes:
        return self._make_probes(connection, values, variables)


class Engines:
    def __init__(self) -> None:
        self._all: dict[int, Engine] = {}
        self._busy: set[Engine] = set()
        self._lock = threading.Lock()

    @contextmanager
    def serving(self, caller: Caller) -> Iterator[Engine]:
        """The first that is free, which is the likeliest to have the models loaded."""
        with self._lock:
            engine = next((e for e in self._all.values() if e not in self._busy), None) or Engine()
            self._all[engine.number] = engine
            self._busy.add(engine)
        try:
            with caller.imitated(engine.connection):
                yield engine
        finally:
            self._busy.discard(engine)

    def run_plan(self, arrays: Sequence[pa.Array]) -> pa.Array:
        engine = self._all.get(arrays[0][0].as_py()) if len(arrays) > 1 else None
        if engine is None or engine.run_plan is None:
            raise Error("This query was written by a worker that has since ended. Run it anew.")
        return engine.run_plan(*(pa.chunked_array([array]) for array in arrays[1:]))
