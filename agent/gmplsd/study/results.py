"""The files of a study: JSON, CSV and plots."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gmplsd.study import plots
from gmplsd.study.errors import StudyError

Row = Mapping[str, Any]

CASE = ("load", "objective", "candidates", "assignment", "grooming", "flooding-delay")


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def write_traffic(result: Row, out: Path) -> None:
    with _writing(result, out):
        _table(out / "summary.csv", result["summary"])
        _table(out / "runs.csv", result["runs"])
        for name in ("classes", "links", "pools"):
            _table(out / f"{name}.csv", _inner(result["runs"], (*CASE, "seed"), name))
        _plot(out / "blocking", lambda: plots.blocking(result["summary"], CASE))


def write_failures(result: Row, out: Path) -> None:
    with _writing(result, out):
        rows = [
            {"failure": f"{each['kind']} {each['name']}", **each} for each in result["failures"]
        ]
        _table(out / "failures.csv", result["failures"])
        _table(out / "tunnels.csv", _inner(rows, ("failure",), "tunnels"))
        _plot(out / "failures", lambda: plots.impact(rows))


@contextmanager
def _writing(result: Row, out: Path) -> Iterator[None]:
    try:
        (out / "result.json").write_text(json.dumps(result, indent=2) + "\n")
        yield
    except OSError as error:
        raise StudyError(f"cannot write {error.filename or out}: {error.strerror}") from None


def _inner(rows: Iterable[Row], keys: Iterable[str], name: str) -> list[Row]:
    return [{k: row[k] for k in keys if k in row} | each for row in rows for each in row[name]]


def _table(file: Path, rows: Iterable[Row]) -> None:
    """With no rows there is no file. A mapping is a column for each key, and a list is left out."""
    flat = [dict(_cells(each)) for each in rows]
    file.unlink(missing_ok=True)
    if flat:
        with file.open("w", encoding="utf-8", newline="") as stream:
            columns = dict.fromkeys(key for each in flat for key in each)
            writer = csv.DictWriter(stream, columns, restval=0, lineterminator="\n")
            writer.writeheader()
            writer.writerows(flat)


def _cells(row: Row) -> Iterator[tuple[str, object]]:
    for key, value in row.items():
        if isinstance(value, dict):
            yield from ((f"{key}-{inner}", each) for inner, each in value.items())
        elif not isinstance(value, list):
            yield key, value


def _plot(stem: Path, draw: Callable[[], Any]) -> None:
    if can_plot():
        with plots.style():
            figure = draw()
            figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})
            figure.savefig(stem.with_suffix(".png"), dpi=200)
