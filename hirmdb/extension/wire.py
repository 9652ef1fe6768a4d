"""The messages between the extension and its worker. ext/loadable has the other end.

A message is its size, its kind, and then numbers of 64 bits and byte strings, each of those with
its length before it and padded to eight bytes. A text is UTF-8 and ends with a zero.
"""

import socket
import struct
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

_NUMBER = struct.Struct("=Q")

Field = int | str | bytes | memoryview


class Kind(IntEnum):
    """The extension opens with CALL, and the worker ends with ANSWER, ANSWER_BY or FAILURE."""

    CALL = 1  # a function, the caller's Sight, its search path and time zone, and a batch
    ANSWER = 2  # a column
    ANSWER_BY = 3  # a query of hirm_rows() that gives the column
    FAILURE = 4  # a text; from the extension, in place of DONE or of a whole result
    WARNING = 5  # a text
    QUERY = 6  # SQL for a side connection; gets NAMES, at least one ROWS, and DONE
    APPEND = 7  # a temporary table of that connection, and batches; gets DONE
    EVALUATE = 8  # an expression for the caller's own connection; gets DONE with its value
    NAMES = 9  # a count, and so many texts
    ROWS = 10  # a batch: the numbers of rows and of columns, and the columns
    DONE = 11  # a text


class Sight(IntEnum):
    """How much the extension can learn of the connection that made a call."""

    NOTHING = 0
    SETTINGS = 1
    PLANS = 2


class HungUp(BaseException):
    """The caller has been interrupted, or has ended."""


def pack(fields: Iterable[Field]) -> bytes:
    parts: list[Any] = []
    for field in fields:
        if isinstance(field, int):
            parts.append(_NUMBER.pack(field))
        else:
            data = field.encode(errors="replace") + b"\0" if isinstance(field, str) else field
            size = memoryview(data).nbytes
            parts += [_NUMBER.pack(size), data, bytes(-size % 8)]
    return b"".join(parts)


class Message:
    def __init__(self, data: bytearray) -> None:
        self._data = memoryview(data)
        self._place = 0
        self.kind = Kind(self.number())

    def number(self) -> int:
        self._place += _NUMBER.size
        return int(_NUMBER.unpack_from(self._data, self._place - _NUMBER.size)[0])

    def buffer(self) -> memoryview:
        size = self.number()
        start, self._place = self._place, self._place + size + -size % 8
        return self._data[start : start + size]

    def text(self) -> str:
        return str(self.buffer()[:-1], "utf-8", "replace")


class Channel:
    """Carries one call at a time."""

    def __init__(self, end: socket.socket) -> None:
        self._socket = end

    def send(self, kind: Kind, *fields: Field) -> None:
        body = pack([kind, *fields])
        try:
            self._socket.sendall(_NUMBER.pack(len(body)) + body)
        except OSError:
            raise HungUp from None

    def receive(self) -> Message:
        return Message(self._read(*_NUMBER.unpack(self._read(_NUMBER.size))))

    def _read(self, size: int) -> bytearray:
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            try:
                count = self._socket.recv_into(rest, 0, socket.MSG_WAITALL)
            except OSError:
                count = 0
            if not count:
                raise HungUp
            rest = rest[count:]
        return data
