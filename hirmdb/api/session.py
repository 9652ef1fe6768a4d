"""One DuckDB connection, as a `Connection` and its cursors share it."""

import threading
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType
from typing import TYPE_CHECKING, Any

import duckdb

from hirmdb.api import changes
from hirmdb.api.result import Result, unwrapped
from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold
from hirmdb.engine.language.parameters import Parameters
from hirmdb.engine.language.tokens import split
from hirmdb.engine.variables import Variables, is_stream
from hirmdb.engine.vocabulary import is_interrupt, may_be_ours

if TYPE_CHECKING:
    from hirmdb.api.recall import Recall
    from hirmdb.engine.rewriter import Rewriter
    from hirmdb.engine.runner import Runner
    from hirmdb.store import Store


class Closed(Error, duckdb.ConnectionException):
    """A connection or a cursor was used after `close`."""


class Session:
    """`caller` is the stack frame whose variables a statement can use as tables."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, owned: bool) -> None:
        self.duckdb = connection
        self.thread = threading.get_ident()
        self.lock = threading.RLock()  # one of our statements is many of DuckDB's
        self._owned = owned
        self._closed = False
        self._runner: Runner | None = None
        self._recall: Recall | None = None
        self._result: weakref.ref[Result] | None = None  # the one that DuckDB holds
        self._streams: set[str] = set()  # what is registered and can be read only once

    def execute(self, query: Any, parameters: Parameters, caller: FrameType, kept: int) -> Result:
        with self._running(query):
            self._execute(query, parameters, Variables(caller, self._streams))
            return self._opened(kept)

    def execute_many(
        self, query: Any, sets: Iterable[Parameters] | None, caller: FrameType, kept: int
    ) -> Result:
        variables = Variables(caller, self._streams)
        with self._running(query):
            if not may_be_ours(query):
                variables.call(partial(self.ready().executemany, query, sets))
                return self._opened(kept)
            *first, last = split(query) or [query]
            total = 0
            for statement in first:  # as in DuckDB, only the last one is repeated
                self._execute(statement, None, variables)
                self._complete()
            changes.note()
            for number, values in enumerate(sets or ()):
                if number:
                    self._complete()
                self._execute(last, values, variables)
                count = self.duckdb.rowcount
                total = -1 if count < 0 else total + count
            return self._opened(kept, total)

    def sql(
        self, query: Any, alias: str, parameters: Parameters, caller: FrameType
    ) -> duckdb.DuckDBPyRelation:
        variables = Variables(caller, self._streams)
        with self._running(query):
            query, parameters = self._translated(query, parameters, variables, lazy=True)
            relation = partial(self.ready().sql, query, alias=alias, params=parameters)
            return unwrapped(partial(variables.call, relation))

    def register(self, name: str, value: object) -> None:
        with self.lock:
            self.ready().register(name, value)
            (self._streams.add if is_stream(value) else self._streams.discard)(fold(name))

    @contextmanager
    def store(self) -> Iterator["Store"]:
        with self.lock:
            self.ready()
            yield self._started().store

    def ready(self) -> duckdb.DuckDBPyConnection:
        """DuckDB's connection, free for other work."""
        if (self._set_aside() or not self._owned) and hasattr(self.duckdb, "abort"):
            # DuckDB 2 refuses other work until a result is read to its end or replaced. Its
            # abort() would do, but can fail the user's transaction.
            self.duckdb.execute("")
        return self.duckdb

    def check_open(self) -> None:
        if self._closed:
            raise Closed("The connection is closed.")

    def close(self) -> None:
        with self.lock:
            if runner := self._runner:
                self._runner = self._recall = self._result = None
                with suppress(duckdb.ConnectionException):  # a borrowed one may be closed
                    self.duckdb.execute("")
                    runner.close()
            self._closed = True
            if self._owned:
                self.duckdb.close()

    @contextmanager
    def _running(self, query: Any) -> Iterator[None]:
        harmless = False
        try:
            with self.lock:
                yield
            harmless = changes.is_on_rows(query)
        finally:
            if not harmless:
                changes.note()

    def _execute(self, query: Any, parameters: Parameters, variables: Variables) -> None:
        query, parameters = self._translated(query, parameters, variables, lazy=False)
        self._set_aside()
        unwrapped(partial(variables.call, partial(self.duckdb.execute, query, parameters)))

    def _complete(self) -> None:
        unwrapped(partial(self._started().finish, self.duckdb))
        self.duckdb.execute("")

    def _opened(self, kept: int, rowcount: int | None = None) -> Result:
        result = Result(self.duckdb, kept, rowcount)
        self._result = weakref.ref(result)
        return result

    def _set_aside(self) -> bool:
        """Let the open result keep its rows, and say whether there was one."""
        self.check_open()
        last, self._result = self._result, None
        if last and (result := last()):
            result.set_aside()
        return last is not None

    def _translated(
        self, query: Any, parameters: Parameters, variables: Variables, *, lazy: bool
    ) -> tuple[Any, Parameters]:
        if not may_be_ours(query):
            return query, parameters
        self.ready()
        recall = self._recall if changes.is_on_rows(query) else None
        try:
            if recall and (kept := recall.find(query, parameters, variables, parsed=not lazy)):
                return kept
            run = partial(self._started().run, query, parameters, variables, settle=not lazy)
            result = unwrapped(run)
            if recall:
                recall.keep(query, parameters, result)
            return result
        except RuntimeError as error:
            if is_interrupt(error):
                raise KeyboardInterrupt from None
            raise
        finally:
            if self._recall:
                self._recall.release()

    def _started(self) -> "Runner":
        if self._runner is None:
            from hirmdb.engine.runner import Runner

            self._runner = Runner(self.duckdb, partial(_rewriter, weakref.proxy(self)))
        return self._runner


def _rewriter(session: Session, store: "Store") -> "Rewriter":
    """Made at the first call of a function. A circle of references would keep a file open."""
    from hirmdb.api.recall import Recall

    session._recall = Recall(session.duckdb, borrowed=not session._owned)
    return session._recall.rewriter(store)
