"""The options of the two studies."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gmplsd.cli.study import tables
from gmplsd.cli.study.progress import running

if TYPE_CHECKING:
    from gmplsd.study import RequestClass


def _option(metavar: str, words: str) -> Any:
    return typer.Option(metavar=metavar, help=words, show_default=True)


LabFile = Annotated[Path, typer.Argument(metavar="LAB", help="A lab file.")]
HopDelay = Annotated[
    float | None, _option("SECONDS", "Of each packet, besides 5 µs for each km. If absent, 0.001.")
]
Loss = Annotated[float, _option("SHARE", "The chance that a control packet is lost.")]
Json = Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")]
Out = Annotated[Path | None, _option("DIR", "Write JSON, CSV files and plots, and keep each run.")]
Workers = Annotated[int | None, _option("N", "Processes. If absent, one for each core.")]
Scheduler = Annotated[str | None, _option("ADDRESS", "Run on the Dask cluster of this scheduler.")]

_FLOODING = "The least time between two floodings of a link (OSPF's MinLSInterval)."


def traffic(
    lab: LabFile,
    load: Annotated[str, _option("LIST", "Of the whole network, in Erlang.")] = "",
    trace: Annotated[Path | None, _option("FILE", "Take the requests from a CSV file.")] = None,
    switching: Annotated[
        str | None, _option("TYPE", "The layer of the requests. If absent, the lab's highest.")
    ] = None,
    bandwidth: Annotated[
        str | None,
        _option("RATES", "Such as 10G, 1G,10G or 25G..100G/1G. If absent, 1G or one wavelength."),
    ] = None,
    priority: Annotated[int, _option("0-7", "For set-up and holding.")] = 7,
    bidirectional: Annotated[
        bool, typer.Option("--bidirectional", help="Each request is for both directions.")
    ] = False,
    mix: Annotated[
        list[str] | None,
        _option("CLASS", "One class, such as 'switching=lsc priority=3 weight=2'. Repeat it."),
    ] = None,
    pairs: Annotated[
        str, _option("uniform|demands", "With demands, the lab's tunnels are the demand matrix.")
    ] = "uniform",
    nodes: Annotated[
        str, _option("LIST", "Where requests start and end. If absent, anywhere.")
    ] = "",
    holding_time: Annotated[float, _option("SECONDS", "The mean.")] = 60.0,
    max_holding_time: Annotated[
        float | None, _option("SECONDS", "A longer holding time is drawn again.")
    ] = None,
    requests: Annotated[
        int | None, _option("N", "Counted in each run. If absent, 10000 or the whole trace.")
    ] = None,
    warmup: Annotated[
        int | None, _option("N", "Requests before those. If absent, ten times the highest load.")
    ] = None,
    seeds: Annotated[int, _option("N", "Run each case with the seeds 1 to N.")] = 1,
    engine: Annotated[
        str, _option("direct|signalled", "Only signalled has packets, delay and stale databases.")
    ] = "direct",
    objective: Annotated[str, _option("LIST", "Of metric, hops and least-loaded.")] = "",
    candidates: Annotated[str, _option("LIST", "Of numbers of routes, and any.")] = "",
    assignment: Annotated[
        str, _option("LIST", "Of first-fit, last-fit, most-used and random.")
    ] = "",
    grooming: Annotated[
        str, _option("LIST", "Of metric, fewest-new-lsps and fewest-upper-hops.")
    ] = "",
    flooding_delay: Annotated[str, _option("LIST", f"{_FLOODING} In seconds.")] = "",
    hop_delay: HopDelay = None,
    loss: Loss = 0.0,
    as_json: Json = False,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Offer requests to a lab, and report how many are blocked and why.

    A LIST has commas, and every combination is run. A policy that is left out is the lab's.

    Example: gmplsd study traffic metro.yaml --load 20,40,60 --objective metric,least-loaded
    """
    from gmplsd import study

    base = study.RequestClass(switching, bandwidth, priority, bidirectional)
    with running(out) as progress:
        result = study.traffic(
            lab,
            load=_numbers(load, "--load"),
            trace=trace,
            mix=[_request_class(each, base) for each in mix or ()] or base,
            pairs=pairs,
            nodes=_words(nodes),
            holding_time=holding_time,
            max_holding_time=max_holding_time,
            requests=requests,
            warmup=warmup,
            seeds=seeds,
            engine=engine,
            objective=_words(objective),
            candidates=[int(each) if each.isdecimal() else each for each in _words(candidates)],
            assignment=_words(assignment),
            grooming=_words(grooming),
            flooding_delay=_numbers(flooding_delay, "--flooding-delay"),
            hop_delay=hop_delay,
            loss=loss,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    tables.print_result(result, tables.traffic, as_json=as_json)


def failures(
    lab: LabFile,
    of: Annotated[str, _option("LIST", "What to cut, of link, node and srlg.")] = "link",
    seed: Annotated[int, _option("N", "For the agents' timers and the loss.")] = 1,
    wait: Annotated[float, _option("SECONDS", "A tunnel that is down this long is lost.")] = 60.0,
    flooding_delay: Annotated[float | None, _option("SECONDS", _FLOODING)] = None,
    hop_delay: HopDelay = None,
    loss: Loss = 0.0,
    as_json: Json = False,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """With the lab's tunnels up, cut each link, node or SRLG in turn. The worst come first.

    Example: gmplsd study failures germany50.yaml --of link,node --out cuts
    """
    from gmplsd import study

    with running(out) as progress:
        result = study.failures(
            lab,
            of=_words(of),
            seed=seed,
            wait=wait,
            flooding_delay=flooding_delay,
            hop_delay=hop_delay,
            loss=loss,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    tables.print_result(result, tables.failures, as_json=as_json)


def _words(given: str) -> list[str]:
    return [each.strip() for each in given.split(",") if each.strip()]


def _numbers(given: str, option: str) -> list[float]:
    try:
        return [float(each) for each in _words(given)]
    except ValueError:
        hint = f"{given!r} is no list of numbers, such as 1,2.5,10"
        raise typer.BadParameter(hint, param_hint=option) from None


def _request_class(given: str, base: "RequestClass") -> "RequestClass":
    """What it leaves out is as the other options have it."""
    from dataclasses import replace

    readers: dict[str, Callable[[str], Any]] = {
        "switching": str,
        "bandwidth": str,
        "priority": int,
        "bidirectional": {"": True, "true": True, "false": False}.__getitem__,
        "weight": float,
    }
    for word in given.split():
        key, _, value = word.partition("=")
        try:
            base = replace(base, **{key: readers[key](value)})
        except (KeyError, ValueError):
            example = "switching=lsc bandwidth=10G priority=3 bidirectional=true weight=2"
            hint = f"cannot read {word!r}; a class is written like '{example}'"
            raise typer.BadParameter(hint, param_hint="--mix") from None
    return base
