"""The process that the extension starts: a thread for each channel, while its host lives."""

import ctypes
import os
import select
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from hirmdb.base.errors import DataWarning
from hirmdb.base.version import VERSION
from hirmdb.extension.wire import Channel, HungUp, Kind, Message

_CONTROL = 3  # the descriptor over which new channels come
_LOOK_FOR_HOST = 500  # milliseconds
_OUT_OF_DATE = (
    f"This extension was made by another release than the hirmdb {VERSION} that is installed. "
    "Run `hirmdb extension` again, and restart DuckDB."
)


def main(version: str) -> NoReturn:
    host = os.getppid()
    os.closerange(_CONTROL + 1, min(os.sysconf("SC_OPEN_MAX"), 1 << 16))
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # a progress bar is written from the background
    answer = _answering(version)  # first, so that the host waits until a failure has been printed
    control = socket.socket(fileno=_CONTROL)
    control.set_inheritable(False)
    watched = select.poll()
    watched.register(control, select.POLLIN)
    threads: dict[int, tuple[socket.socket, threading.Thread]] = {}
    # A fork of the host may keep the control socket open after the host has gone.
    while os.getppid() == host:
        for descriptor, _ in watched.poll(_LOOK_FOR_HOST):
            if descriptor != _CONTROL:
                watched.unregister(descriptor)
                _interrupt(threads.pop(descriptor)[1])
                continue
            received, descriptors, *_ = socket.recv_fds(control, 1, 1)
            if not received:
                os._exit(0)
            end = socket.socket(fileno=descriptors[0])
            thread = threading.Thread(target=_serve, args=[Channel(end), answer], daemon=True)
            threads[end.fileno()] = end, thread  # the socket closes when both have let go of it
            watched.register(end, select.POLLHUP)
            thread.start()
    os._exit(0)  # without waiting for the chains of a fit


def _answering(version: str) -> Callable[[Channel, Message], None]:
    if version != VERSION:
        return lambda channel, _: channel.send(Kind.FAILURE, _OUT_OF_DATE)
    from hirmdb.extension.answers import Answers

    answers = Answers()
    warnings.simplefilter("always", DataWarning)
    warnings.showwarning = answers.warn
    return answers.answer


def _serve(channel: Channel, answer: Callable[[Channel, Message], None]) -> None:
    try:
        with suppress(HungUp, KeyboardInterrupt):
            while True:
                answer(channel, channel.receive())
    except KeyboardInterrupt:  # it may land just as the channel fails
        return
    except BaseException:  # else the host would wait for ever
        sys.excepthook(*sys.exc_info())
        os._exit(1)


def _interrupt(thread: threading.Thread) -> None:
    """Ctrl-C for one thread, which the engine takes as it does in any other program."""
    if thread.is_alive() and thread.ident:
        raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
        raise_in(ctypes.c_ulong(thread.ident), ctypes.py_object(KeyboardInterrupt))
