"""The process that the extension starts: a thread for each channel, while its host lives."""

import ctypes
import os
import select
import signal
import socket
import sys
import threading
import warnings
from contextlib import suppress
from typing import NoReturn

from hirmdb.base.errors import DataWarning
from hirmdb.base.version import VERSION
from hirmdb.extension.wire import Channel, HungUp, Kind

_CONTROL = 3  # the descriptor over which new channels come
_LOOK_FOR_HOST = 500  # milliseconds


def main(version: str) -> NoReturn:
    host = os.getppid()
    os.closerange(_CONTROL + 1, min(os.sysconf("SC_OPEN_MAX"), 1 << 16))
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # a progress bar is written from the background
    server = _Server(version)  # first, so that the host waits until a failure has been printed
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
            thread = threading.Thread(target=server.serve, args=[Channel(end)], daemon=True)
            threads[end.fileno()] = end, thread  # the socket closes when both have let go of it
            watched.register(end, select.POLLHUP)
            thread.start()
    os._exit(0)  # without waiting for the chains of a fit


class _Server:
    def __init__(self, version: str) -> None:
        from hirmdb.extension.answers import Answers

        self._is_current = version == VERSION
        self._answers = Answers()
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = self._answers.warn

    def serve(self, channel: Channel) -> None:
        try:
            with suppress(HungUp, KeyboardInterrupt):
                while True:
                    call = channel.receive()
                    if self._is_current:
                        self._answers.answer(channel, call)
                    else:
                        channel.send(Kind.FAILURE, _OUT_OF_DATE)
        except (HungUp, KeyboardInterrupt):  # the interrupt may land just as the channel fails
            return
        except BaseException:  # else the host would wait for ever
            sys.excepthook(*sys.exc_info())
            os._exit(1)


_OUT_OF_DATE = (
    f"This extension was made by another release than the hirmdb {VERSION} that is installed. "
    "Run `hirmdb extension` again, and restart DuckDB."
)


def _interrupt(thread: threading.Thread) -> None:
    """Ctrl-C for one thread, which the engine takes as it does in any other program."""
    if thread.is_alive() and thread.ident:
        raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
        raise_in(ctypes.c_ulong(thread.ident), ctypes.py_object(KeyboardInterrupt))
