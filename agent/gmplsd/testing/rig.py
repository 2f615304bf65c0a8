"""A fabric driver under test, held as an agent holds it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from gmplsd.fabric.driver import CrossConnect, FabricDriver, Journal, Port
from gmplsd.model.settings import FabricSettings
from gmplsd.runtime.journal import FabricTables


@dataclass(frozen=True)
class Bench:
    """A driver, and an empty fabric for it."""

    open: Callable[[FabricSettings, Journal], FabricDriver]  # what the entry point names
    settings: FabricSettings  # with the links `west` and `east` among its ports
    labels: tuple[int, int, int] = (101, 102, 103)  # that both links have
    patience: float = 30.0  # for any one change


class Rig:
    """Each call into the driver is made on an event loop. The rig is its listener too."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.dark: set[str] = set()
        self.losses: list[CrossConnect] = []
        self._runner = asyncio.Runner()
        self._journal = FabricTables().journal(bench.settings.switching)
        self._is_waiting = False
        self._start()

    def port(self, link: str, label: int) -> Port:
        """`label` is an index into the bench's labels."""
        return Port(link, self.bench.settings.switching, self.bench.labels[label])

    def ask(self, entry: CrossConnect) -> list[str | None]:
        """Gives the list that its answer will be put in."""
        answers: list[str | None] = []
        self.call(self.driver.connect, entry, answers.append)
        return answers

    def connect(self, entry: CrossConnect) -> str | None:
        answers = self.ask(entry)
        self.wait(lambda: bool(answers), "an answer")
        return answers[0]

    def disconnect(self, entry: CrossConnect) -> None:
        self.call(self.driver.disconnect, entry)

    def configure(self, **changes: Any) -> None:
        self.call(self.driver.configure, replace(self.bench.settings, **changes))

    def expect(self, *entries: CrossConnect) -> None:
        """Wait until the table is just this."""
        self.wait(lambda: set(self.driver.entries()) == set(entries), f"the table {entries}")

    def restart(self) -> None:
        """As an agent does. The journal and the fabric stay."""
        self.call(self.driver.close)
        self._start()

    def close(self) -> None:
        self.call(self.driver.close)
        self._runner.close()

    def call(self, function: Callable[..., None], *arguments: Any) -> None:
        """The event loop gets one turn."""
        loop = self._runner.get_loop()
        raised: list[Exception] = []

        def run() -> None:
            self._is_waiting = False
            try:
                function(*arguments)
            except Exception as error:
                raised.append(error)
            self._is_waiting = True
            loop.stop()

        loop.call_soon(run)
        loop.run_forever()
        if raised:
            raise raised[0]

    def wait(self, condition: Callable[[], bool], what: str) -> None:
        async def poll() -> None:
            async with asyncio.timeout(self.bench.patience):
                while not condition():
                    await asyncio.sleep(0.01)

        try:
            self._runner.run(poll())
        except TimeoutError:
            raise AssertionError(f"waited {self.bench.patience:g} s for {what}") from None

    def carrier(self, link: str, present: bool) -> None:
        assert self._is_waiting, "the listener was told from within a call"
        (self.dark.discard if present else self.dark.add)(link)

    def lost(self, entry: CrossConnect, reason: str) -> None:
        assert self._is_waiting, "the listener was told from within a call"
        self.losses.append(entry)

    def _start(self) -> None:
        def start() -> None:
            self.driver = self.bench.open(self.bench.settings, self._journal)
            self.driver.start(self)

        self.dark.clear()
        self.call(start)
