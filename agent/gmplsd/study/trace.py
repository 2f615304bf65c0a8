"""The requests of a run, from a CSV file."""

import csv
import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from gmplsd.files.text import FileError, decode_text
from gmplsd.lab.topology import Lab, composed
from gmplsd.model.bandwidth import parse_rate
from gmplsd.study.errors import StudyError, one_of
from gmplsd.study.workload import Arrival, Kind, RequestClass, kind_of, rates_of

_REQUIRED = ("time", "holding-time", "source", "destination")
_COLUMNS = (*_REQUIRED, "switching", "bandwidth", "priority", "bidirectional")


@dataclass(frozen=True)
class Trace:
    requests: tuple[Arrival, ...]

    @property
    def kinds(self) -> set[Kind]:
        return {each.kind for each in self.requests}

    def arrivals(self, load: float | None, seed: int) -> Iterator[Arrival]:
        return iter(self.requests)


def read_trace(content: bytes, filename: str, lab: Lab, default: RequestClass) -> Trace:
    """Raises FileError. What a row leaves out is as in `default`."""
    text = decode_text(content, filename)
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    requests: list[Arrival] = []
    kinds: dict[RequestClass, Kind] = {}
    try:
        header = _header(next(reader, []))
        for cells in reader:
            if any(cells[len(header) :]):
                raise StudyError(f"the row has {len(cells)} cells, and the header {len(header)}")
            if row := {k: v.strip() for k, v in zip(header, cells, strict=False) if v.strip()}:
                requests.append(_arrival(row, lab, default, kinds))
                if len(requests) > 1 and requests[-1].time < requests[-2].time:
                    raise StudyError("its time is before that of the row above")
    except (StudyError, ValueError, csv.Error) as error:
        raise FileError(filename, max(reader.line_num, 1), str(error)) from None
    if not requests:
        raise FileError(filename, None, "it has no requests")
    start = requests[0].time
    return Trace(tuple(each._replace(time=each.time - start) for each in requests))


def _header(cells: list[str]) -> list[str]:
    names = [each.strip().lower().replace("_", "-") for each in cells]
    while names and not names[-1]:
        names.pop()
    for name in names:
        if names.count(one_of("column", name, _COLUMNS)) > 1:
            raise StudyError(f"the column {name!r} is there twice")
    if missing := [each for each in _REQUIRED if each not in names]:
        raise StudyError(f"the first line must name the columns, and lacks {', '.join(missing)}")
    return names


def _arrival(
    row: Mapping[str, str], lab: Lab, default: RequestClass, kinds: dict[RequestClass, Kind]
) -> Arrival:
    if missing := [each for each in _REQUIRED if each not in row]:
        raise StudyError(f"the row has no {missing[0]}")
    ends = [composed(row[each]) for each in ("source", "destination")]
    for name in (each for each in ends if each not in lab.nodes):
        one_of("node", name, lab.nodes)
    if ends[0] == ends[1]:
        raise StudyError(f"the request leads from {ends[0]!r} to itself")
    both_ways = row.get("bidirectional", str(default.bidirectional)).lower()
    priority = row.get("priority", str(default.priority))
    asked = RequestClass(
        row.get("switching", default.switching),
        priority=int(one_of("priority", priority, "01234567")),
        bidirectional=one_of("value of bidirectional", both_ways, ("true", "false")) == "true",
    )
    kind = kinds.get(asked) or kinds.setdefault(asked, kind_of(lab, asked))
    if "bandwidth" in row:
        bandwidth = parse_rate(row["bandwidth"])
    else:
        bandwidth, *others = rates_of(default.bandwidth, kind.switching)
        if others:
            raise StudyError("the row has no bandwidth, and the study gives more than one")
    times = _seconds(row, "time"), _seconds(row, "holding-time")
    return Arrival(*times, ends[0], ends[1], bandwidth, kind)


def _seconds(row: Mapping[str, str], column: str) -> float:
    try:
        value = float(row[column])
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise StudyError(f"the {column} {row[column]!r} is no number of seconds")
    return value
