"""The two studies, from their arguments to their results. docs/studies.md is the manual."""

from collections.abc import Iterable, Sequence
from itertools import groupby, product
from pathlib import Path
from statistics import stdev
from typing import Any

from gmplsd.files.text import read_file
from gmplsd.lab.topology import composed
from gmplsd.simulation.signalled import Conditions
from gmplsd.study import results
from gmplsd.study.errors import StudyError, one_of, within
from gmplsd.study.failure_run import KINDS, FailureRun, failures_of
from gmplsd.study.labs import FilePath, LabFile, refusing_files
from gmplsd.study.statistics import half_width, mean, rounded
from gmplsd.study.strategy import Assign, LinkCost, Strategy
from gmplsd.study.sweep import Progress, Resources, Row, sweep
from gmplsd.study.trace import Trace, read_trace
from gmplsd.study.traffic_run import TrafficRun
from gmplsd.study.workload import Poisson, RequestClass, poisson

_MAX_RUNS = 100_000
_AVERAGED = ("hops", "link-use", "pool-use", "fragmentation", "fas")


def traffic(
    lab: FilePath,
    *,
    load: float | Sequence[float] = (),
    trace: FilePath | None = None,
    mix: RequestClass | Sequence[RequestClass] = (),
    pairs: str = "uniform",
    nodes: Sequence[str] = (),
    holding_time: float = 60.0,
    max_holding_time: float | None = None,
    requests: int | None = None,
    warmup: int | None = None,
    seeds: int = 1,
    engine: str = "direct",
    objective: str | LinkCost | Sequence[str | LinkCost] = (),
    candidates: int | str | Sequence[int | str] = (),
    assignment: str | Assign | Sequence[str | Assign] = (),
    grooming: str | Sequence[str] = (),
    flooding_delay: float | Sequence[float] = (),
    hop_delay: float | None = None,
    loss: float = 0.0,
    out: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Offer requests to a lab, for each load, policy and seed. Raises StudyError."""
    classes: list[RequestClass] = _listed(mix) or [RequestClass()]
    loads: list[Any] = _listed(load)
    by_demands = one_of("choice of pairs", pairs, ("uniform", "demands")) == "demands"
    workload: Poisson | Trace
    with refusing_files():
        file = LabFile.read(lab)
        parsed = file.parse()
        if trace is None:
            if not loads:
                raise StudyError("a traffic study needs a load in Erlang, or a trace")
            for each in loads:
                within("a load", each, 1e-6, 10**7)
            times, ends = (holding_time, max_holding_time), list(map(composed, _listed(nodes)))
            workload = poisson(parsed, classes, ends, *times, by_demands=by_demands)
            warmup = max(round(10 * max(loads)), 100) if warmup is None else warmup
            requests = 10_000 if requests is None else requests
        elif loads or by_demands or nodes or len(classes) > 1 or max_holding_time:
            raise StudyError("a trace has its own load, pairs, mix and holding times")
        else:
            workload = read_trace(read_file(Path(trace)), str(trace), parsed, classes[0])
            rows, warmup = len(workload.requests), warmup or 0
            within("the warm-up of this trace", warmup, 0, rows - 1)
            requests = rows - warmup if requests is None else requests
            within("the number of requests in this trace", requests, 1, rows - warmup)
    within("the number of requests", requests, 1, 10**10)
    within("the warm-up", warmup, 0, 10**10)
    within("the number of seeds", seeds, 1, _MAX_RUNS)
    choices = (_listed(each) or [None] for each in (objective, candidates, assignment, grooming))
    strategies = [Strategy(*each) for each in product(*choices)]
    for strategy in strategies:
        strategy.policy  # noqa: B018
    channels = _channels(engine, _listed(flooding_delay), hop_delay, loss)
    loads = [_plain(each) for each in loads]
    cases = list(product(strategies, channels, loads or [None]))
    within("the number of runs", len(cases) * seeds, 1, _MAX_RUNS)
    runs = [
        TrafficRun(file, workload, erlang, seed, requests, warmup, strategy, how, not by_demands)
        for strategy, how, erlang in cases
        for seed in range(1, seeds + 1)
    ]
    resources = Resources(None if out is None else Path(out), workers, scheduler, progress)
    done = sweep(runs, resources)
    groups = groupby(enumerate(done), lambda each: each[0] // seeds)
    summary = [_summary([row for _, row in group]) for _, group in groups]
    result = {"lab": parsed.name, "engine": engine, "summary": summary, "runs": done}
    if resources.out:
        results.write_traffic(result, resources.out)
    return result


def failures(
    lab: FilePath,
    *,
    of: str | Sequence[str] = "link",
    seed: int = 1,
    wait: float = 60.0,
    flooding_delay: float | None = None,
    hop_delay: float | None = None,
    loss: float = 0.0,
    out: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """With the lab's tunnels up, cut each link, node or SRLG in turn. Raises StudyError."""
    kinds = [one_of("kind of failure", each, KINDS) for each in _listed(of)]
    within("the time to wait", wait, 0.001, 3600)
    conditions = conditions_of(flooding_delay, hop_delay, loss)
    with refusing_files():
        file = LabFile.read(lab)
        parsed = file.parse()
    runs = [FailureRun(file, each, seed, conditions, wait) for each in failures_of(parsed, kinds)]
    if not runs:
        raise StudyError(f"{file.filename} has no {' or '.join(kinds) or 'failure'} to cut")
    if not parsed.tunnels:
        raise StudyError(f"{file.filename} has no tunnels, so no failure would hit any")
    resources = Resources(None if out is None else Path(out), workers, scheduler, progress)
    done = sorted(sweep(runs, resources), key=_harm, reverse=True)
    result = {"lab": parsed.name, "seed": seed, "failures": done}
    if resources.out:
        results.write_failures(result, resources.out)
    return result


def conditions_of(flooding_delay: float | None, hop_delay: float | None, loss: float) -> Conditions:
    within("the loss", loss, 0, 0.5)
    conditions = Conditions(loss=float(loss))
    if hop_delay is not None:
        within("the hop delay", hop_delay, 1e-6, 1)
        conditions = conditions._replace(hop_delay=float(hop_delay))
    if flooding_delay is not None:
        within("the flooding delay", flooding_delay, 0, 60)
        conditions = conditions._replace(flooding_delay=float(flooding_delay))
    return conditions


def _channels(
    engine: str, flooding_delays: list[Any], hop_delay: float | None, loss: float
) -> list[Conditions | None]:
    if one_of("engine", engine, ("direct", "signalled")) == "signalled":
        return [conditions_of(each, hop_delay, loss) for each in flooding_delays or [None]]
    if flooding_delays or hop_delay is not None or loss:
        raise StudyError("delay and loss need the signalled engine; the direct one has no channels")
    return [None]


def _listed(given: Any) -> list[Any]:
    """One value or several, each once."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    return list(dict.fromkeys(given)) if is_many else [given]


def _plain(load: float) -> float:
    return int(load) if load == int(load) else float(load)


def _summary(runs: list[Row]) -> Row:
    """Of the seeds of one case. A single run gives the margin of its own batches."""
    first = runs[0]
    row = {key: first[key] for key in results.CASE if key in first} | {"seeds": len(runs)}
    row |= {key: sum(each[key] for each in runs) for key in ("requests", "blocked")}
    for key in ("blocking", "bandwidth-blocking"):
        ratios = [each[key] for each in runs]
        margin = half_width(ratios) if runs[1:] else first[f"{key}-margin"]
        row |= {key: rounded(mean(ratios)), f"{key}-margin": rounded(margin)}
    row["blocking-deviation"] = rounded(stdev(e["blocking"] for e in runs)) if runs[1:] else None
    row["causes"] = {key: sum(each["causes"][key] for each in runs) for key in first["causes"]}
    row |= {key: sum(each[key] for each in runs) for key in ("preempted", "lost")}
    row |= {key: _average(each[key] for each in runs) for key in _AVERAGED}
    if "messages" in first:
        for key in ("median", "p95"):
            row[f"{key}-setup-delay"] = _average(each["setup-delay"][key] for each in runs)
        messages = sum(sum(each["messages"].values()) for each in runs)
        row["messages-per-request"] = rounded(messages / row["requests"])
        row["crankbacks"] = sum(each["crankbacks"] for each in runs)
    return row


def _average(values: Iterable[float | None]) -> float | None:
    return rounded(mean([each for each in values if each is not None]))


def _harm(row: Row) -> tuple[float, ...]:
    """What a better network could have saved comes before what ends at a dead node."""
    keys = "lost-bandwidth", "lost", "isolated-bandwidth", "recovered-bandwidth", "longest-outage"
    return tuple(row[key] or 0 for key in keys)
