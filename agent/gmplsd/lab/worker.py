"""A group of nodes in a process of its own.

It is forked, so it shares the lab's compiled YANG modules, and has its sockets and its lock.
"""

import asyncio
import os
import signal
import threading
import traceback
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn, TypeVar

from gmplsd.files.text import FileError
from gmplsd.lab.group import Group
from gmplsd.runtime.errors import StartError
from gmplsd.runtime.process import serve
from gmplsd.store.persistence.state_directory import StateError

T = TypeVar("T")

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_STOP_TIME = 30.0  # seconds, before it is killed
_MAX_NAMED = 5
_GO_ON = None  # a message that asks nothing


class Lifeline:
    """A pipe that only the lab's first process can write to. However that ends, it closes."""

    def __init__(self) -> None:
        self._read, self._write = os.pipe()

    def hold(self) -> None:
        """In a worker: end with the first process, even if the event loop is busy."""

        def wait() -> None:
            os.read(self._read, 1)
            os._exit(1)

        os.close(self._write)
        threading.Thread(target=wait, daemon=True).start()

    def close(self) -> None:
        os.close(self._read)
        os.close(self._write)


class Worker:
    """`ended` gets the reason once the process has gone."""

    def __init__(self, group: Group, lifeline: Lifeline) -> None:
        self._names = group.names
        self._connection, theirs = Pipe()
        # Until the worker has handlers of its own, its signals would wake our loop.
        signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        try:
            self._pid = os.fork()
            if not self._pid:
                _work(group, theirs, lifeline)
        except OSError as error:
            raise StartError(f"cannot start a worker: {error.strerror}") from None
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
            theirs.close()
        self._loop = asyncio.get_running_loop()
        _when_readable(self._connection, self._receive)
        self._asked: deque[asyncio.Future[Any]] = deque()
        self.ended: asyncio.Future[str] = self._loop.create_future()

    async def call(self, method: Callable[..., Awaitable[T]], *arguments: object) -> T:
        """A method of its group. Raises StartError if that refuses, or the worker has gone."""
        if self.ended.done():
            raise StartError(self.ended.result())
        answer: asyncio.Future[T | StartError] = self._loop.create_future()
        self._asked.append(answer)
        self._send((method, arguments))
        if isinstance(result := await answer, StartError):
            raise result
        return result

    def release(self) -> None:
        """After `Group.start` it stands still, so that the nodes of all workers begin together."""
        self._send(_GO_ON)

    async def stop(self) -> None:
        self.release()
        for each in (signal.SIGTERM, signal.SIGKILL):
            if not self.ended.done():
                os.kill(self._pid, each)
                await asyncio.wait([self.ended], timeout=_STOP_TIME)

    def _send(self, message: object) -> None:
        with suppress(OSError):  # it has gone, as `_receive` will find
            self._connection.send(message)

    def _receive(self) -> None:
        try:
            if self._connection.poll():
                self._answer(self._connection.recv())
        except (EOFError, OSError):
            self._loop.remove_reader(self._connection.fileno())
            self._connection.close()
            self.ended.set_result(self._obituary(os.waitpid(self._pid, 0)[1]))
            while self._asked:
                self._answer(StartError(self.ended.result()))

    def _answer(self, result: object) -> None:
        if not (answer := self._asked.popleft()).cancelled():
            answer.set_result(result)

    def _obituary(self, status: int) -> str:
        code = os.waitstatus_to_exitcode(status)
        how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        names = ", ".join(self._names[:_MAX_NAMED])
        if (more := len(self._names) - _MAX_NAMED) > 0:
            names += f" and {more} more"
        return f"the worker of {names} (process {self._pid}) {how}; the same --dir resumes the lab"


def _when_readable(connection: Connection, read: Callable[[], None]) -> None:
    asyncio.get_running_loop().add_reader(connection.fileno(), read)
    # uvloop has made it non-blocking, and a Connection cannot resume in the middle of a message.
    os.set_blocking(connection.fileno(), True)


def _work(group: Group, connection: Connection, lifeline: Lifeline) -> NoReturn:
    """It must not return into the frames of the process that it was forked from."""
    try:
        lifeline.hold()
        serve(_obey(group, connection))
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


async def _obey(group: Group, connection: Connection) -> None:
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
    readable = asyncio.Event()
    _when_readable(connection, readable.set)
    try:
        while True:
            while not connection.poll():
                readable.clear()
                await readable.wait()
            if (message := connection.recv()) is _GO_ON:
                continue
            method, arguments = message
            try:
                connection.send(await method(group, *arguments))
            except (FileError, StartError, StateError) as error:
                connection.send(StartError(str(error)))
            if method is Group.start:
                connection.poll(None)
    except (EOFError, ConnectionError):
        pass  # the lab has been killed
    finally:
        await group.stop()
