"""How fast LSPs are set up, and restored after a cut. All nodes are in one process."""

from pathlib import Path
from statistics import fmean

from benchmarks.control import nms, relay
from benchmarks.control.labs import Lab, chain
from benchmarks.control.report import Cost, Row, median, verdict

_ONE_PROCESS = "--workers=1"
_WORKING = ("a", "w1", "w2", "w3", "z")
_DETOUR = ("a", "d1", "d2", "d3", "z")
_CUT = (
    '<set-link-fault xmlns="urn:gmplsd:yang:gmpls-links">'
    "<link>to-w2</link><failed>true</failed></set-link-fault>"
)


async def set_up(count: int, round_trips: int, profile: Path | None) -> list[Row]:
    """The relay runs before and after, since the speed of a shared machine drifts."""
    hops = len(_WORKING) - 1
    async with Lab(chain(*_WORKING), _ONE_PROCESS, profile=profile) as lab:
        before = await relay.round_trips(round_trips, hops)
        ours = await _signal(lab, count, profile=True)
        after = await relay.round_trips(round_trips, hops)
    bare = Cost(*map(fmean, zip(before, after, strict=True)))
    scaled = Cost(*(each * count / round_trips for each in bare))
    return [
        Row(
            f"set up {count:,} LSPs over 4 hops",
            ours.rate(count),
            f"bare relay: {bare.rate(round_trips)}",
            ours.times(scaled),
            "at most 20x",
            verdict(ours.wall <= 20 * scaled.wall),
        )
    ]


async def cut(count: int, runs: int, profile: Path | None) -> list[Row]:
    lives = [await _set_up_and_cut(count, profile) for _ in range(1 if profile else runs)]
    first, again = map(median, zip(*lives, strict=True))
    return [
        Row(
            f"restore {count:,} LSPs after a cut",
            str(again),
            f"their set-up: {first}",
            again.times(first),
            "at most 2x",
            verdict(again.wall <= 2 * first.wall),
        )
    ]


async def _set_up_and_cut(count: int, profile: Path | None) -> tuple[Cost, Cost]:
    """The fibre is in the middle of the route, so the ingress has to hear of it."""
    links = chain(*_WORKING) + chain(*_DETOUR, metric=20)
    async with Lab(links, _ONE_PROCESS, profile=profile) as lab:
        first = await _signal(lab, count, profile=False)
        return first, await _until_up(lab, "w1", _CUT, count, "d2", profile=True)


async def _signal(lab: Lab, count: int, *, profile: bool) -> Cost:
    request = nms.provision(range(count), lab.router_id("z"))
    return await _until_up(lab, "a", request, count, "w2", profile=profile)


async def _until_up(
    lab: Lab, node: str, request: str, count: int, through: str, *, profile: bool
) -> Cost:
    """From a request at `node` to the last `up` at the ingress."""
    tunnels = nms.names(range(count))
    async with await lab.connect(node) as client, await lab.connect("a", nms.Subscriber) as ears:
        await ears.subscribe()
        cost = await lab.timed(nms.until_up(client, request, ears, count), profile=profile)
        nms.expect_up(ears, tunnels)
    async with await lab.connect(through) as transit:
        await nms.expect_lsps(transit, "transit", tunnels)
    return cost
