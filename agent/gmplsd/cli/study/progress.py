"""What a study says on standard error while it runs, and when it cannot finish."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from gmplsd.cli.errors import fail

_QUIET_START, _REDRAW, _LOG_INTERVAL = 2.0, 0.2, 10.0  # seconds


class Meter:
    """One line that a terminal redraws. A log gets a line now and then."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._kept: float | None = None
        self._first: tuple[float, float] | None = None  # the time and the progress, after start-up
        self._has_line = False
        self._due = 0.0

    def __call__(self, done: float, runs: int) -> None:
        now = time.monotonic()
        if self._kept is None:
            self._kept = done
            if done:
                typer.echo(f"{done:.0f} of {runs} runs were finished before.", err=True)
        elif self._first is None:
            if done > self._kept:
                self._first, self._due = (now, done), now + _QUIET_START
        elif now >= self._due and self._first[1] < done < runs:
            left = round((now - self._first[0]) * (runs - done) / (done - self._first[1]))
            self._say(f"{done / runs:.0%} done, about {left // 60}:{left % 60:02} left")
            self._due = now + (_REDRAW if self._is_terminal else _LOG_INTERVAL)

    def clear(self) -> None:
        if self._has_line:
            self._say("")

    def _say(self, line: str) -> None:
        self._has_line = self._is_terminal
        typer.echo(f"\r{line}\x1b[K" if self._has_line else line, nl=not self._has_line, err=True)


@contextmanager
def running(out: Path | None) -> Iterator[Meter]:
    from gmplsd.study import StudyError, results

    meter = Meter()
    try:
        try:
            yield meter
        finally:
            meter.clear()
    except StudyError as error:
        fail(str(error))
    except KeyboardInterrupt:
        typer.echo("The finished runs are kept, and the same command goes on from them.", err=True)
        raise typer.Exit(130) from None
    if out and not results.can_plot():
        typer.echo("There are no plots without matplotlib: pip install 'gmplsd[study]'", err=True)
