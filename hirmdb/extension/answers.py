"""What the worker does for each of the extension's functions."""

import threading
import traceback
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import duckdb
import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.extension import columns, queries, rows, statements
from hirmdb.extension.caller import Caller
from hirmdb.extension.engines import Engines
from hirmdb.extension.signatures import SIGNATURES, Trait
from hirmdb.extension.wire import Channel, Field, Kind, Message, Sight

_MOST_QUESTIONS = 256
_MOST_WARNINGS = 100


class Answers:
    def __init__(self) -> None:
        self._engines = Engines()
        self._translated: dict[str, str] = {}  # the questions of row functions
        self._translating = threading.Lock()
        self._warnings: deque[str] = deque(maxlen=_MOST_WARNINGS)
        self._thread = threading.local()

    def answer(self, channel: Channel, call: Message) -> None:
        function, sight, search_path = call.text(), Sight(call.number()), call.text()
        caller = Caller(channel, sight, search_path if sight else None, call.text())
        self._thread.warnings = warnings = list[str]()
        reply: list[Field]
        try:
            count, arrays = columns.read_batch(call)
            if SIGNATURES[function][1] & Trait.LENDS_ROWS:
                kind, reply = Kind.ANSWER_BY, [self._row_sql(caller, arrays[0][0].as_py())]
            else:
                column = self._column(function, caller, count, arrays)
                kind, reply = Kind.ANSWER, list(columns.fields(column))
        except (Error, duckdb.Error) as error:
            kind, reply = Kind.FAILURE, [str(error)]
        except MemoryError:
            kind, reply = Kind.FAILURE, ["Out of memory. Use fewer rows, columns or samples."]
        except Exception:
            kind, reply = Kind.FAILURE, [f"hirmdb's worker failed.\n{traceback.format_exc()}"]
        for warning in warnings:
            channel.send(Kind.WARNING, warning)
        channel.send(kind, *reply)

    def warn(self, message: Warning | str, *_where: object, **_how: object) -> None:
        """It goes out with the answer to the call that this thread serves."""
        self._warnings.append(str(message))
        getattr(self._thread, "warnings", []).append(str(message))

    def _column(
        self, function: str, caller: Caller, count: int, arrays: Sequence[pa.Array]
    ) -> pa.Array:
        if SIGNATURES[function][1] & Trait.TAKES_TEXT:
            calls = list(zip(*(array.to_pylist() for array in arrays), strict=True))
            if not 1 <= len(arrays) <= 2 + (function == "hirm_run") or any(
                None in c for c in calls
            ):
                raise Error(f"{function} takes one text, which cannot be NULL.")
            return pa.array([self._text(function, caller, *each) for each in calls], pa.string())
        if function == "hirm_require":
            if not all(arrays[0].to_pylist()):
                raise Error(arrays[1][0].as_py())
            return pa.array(["held"] * count, pa.string())
        if function == "hirm_warnings":
            taken = [self._warnings.popleft() for _ in range(len(self._warnings))]
            return pa.array([taken] * count, pa.list_(pa.string()))
        return self._engines.run_plan(arrays)

    def _text(
        self,
        function: str,
        caller: Caller,
        text: str,
        search_path: str | None = None,
        contents: str | None = None,
    ) -> str:
        if search_path is not None:
            caller = replace(caller, search_path=search_path)
        with self._engines.serving(caller) as engine:
            if function == "hirm_sql":
                return queries.translate(engine, caller, text, by_macro=search_path is not None)
            if function == "hirm_contents":
                return statements.contents_sql(engine, text)
            try:
                return statements.run(engine, caller, text, contents)
            finally:
                self._translated = {}

    def _row_sql(self, caller: Caller, text: str) -> str:
        """A question holds the start of its transaction, so no answer outlasts a refit."""
        with self._translating:
            known = self._translated
            if text not in known:
                question = rows.Question.read(text)
                caller = replace(caller, search_path=question.search_path)
                with self._engines.serving(caller) as engine:
                    known[text] = rows.translate(engine, question)
                if len(known) > _MOST_QUESTIONS:
                    del known[next(iter(known))]
            return known[text]
