"""When requests are far apart in time, the engines decide each one alike."""

from itertools import islice

import pytest

from gmplsd import share
from gmplsd.simulation.signalled import Conditions
from gmplsd.study import RequestClass, StudyError, traffic
from gmplsd.study.labs import LabFile
from gmplsd.study.lightpaths import LightpathEngine
from gmplsd.study.strategy import Strategy
from gmplsd.study.traffic_run import TrafficRun
from gmplsd.study.tunnels import TunnelEngine
from gmplsd.study.workload import poisson
from tests.network.labs import lab, router

MESH = "a-b:length=300 b-c:length=700 c-d:length=200 d-a:length=900 b-d:length=400;metric=15"
FIXED = lab(MESH, "switching=lsc;channels=3")
MODES = "modes: [{name: x, rate-per-slice: 50G, reach: 800}, {name: y, rate-per-slice: 25G}]"
FLEXI = lab(MESH, "switching=lsc;grid=flexi;spectrum=100GHz", MODES)
ROUTERS = lab(MESH, "switching=lsc;channels=2", **dict.fromkeys("abcd", router("30G")))
LIGHT = RequestClass("lsc", bidirectional=True)
PACKETS = RequestClass("psc-1", "2G,5G,7G")
GAP = 2.0  # seconds

CASES = {
    "wavelengths": (FIXED, [LIGHT], 10, Strategy(candidates=2), LightpathEngine),
    "least loaded": (
        FIXED,
        [LIGHT],
        10,
        Strategy("least-loaded", None, "most-used"),
        LightpathEngine,
    ),
    "slots": (
        FLEXI,
        [RequestClass("lsc", "25G..100G/25G")],
        50,
        Strategy(None, 3),
        LightpathEngine,
    ),
    "two layers": (
        ROUTERS,
        [PACKETS, RequestClass("lsc", weight=0.2)],
        14,
        Strategy(),
        TunnelEngine,
    ),
}


def far_apart(arrivals):
    """The same arrivals and departures in the same order, with a gap after each."""
    times = sorted(t for each in arrivals for t in (each.time, each.time + each.holding_time))
    moved = {time: GAP * n for n, time in enumerate(times)}
    for each in arrivals:
        start, end = moved[each.time], moved[each.time + each.holding_time]
        yield each._replace(time=start, holding_time=end - start)


def decide(engine, arrivals):
    decisions = []
    for arrival in arrivals:
        engine.advance(arrival.time)
        engine.offer(arrival, lambda decision: decisions.append(decision[:3]))
    engine.finish()
    return decisions


@pytest.mark.parametrize("case", CASES)
def test_direct_and_signalled_make_the_same_decisions(case):
    compare(case, 1, 50)


def compare(case, seed, requests):
    text, mix, load, strategy, kind = CASES[case]
    file = LabFile(text.encode(), "lab.yaml")
    workload = poisson(file.parse(), mix, (), 60, None, by_demands=False)
    arrivals = list(far_apart(list(islice(workload.arrivals(load, seed), requests))))
    direct, signalled = (
        TrafficRun(file, workload, load, seed, 0, 0, strategy, conditions, True).start()[1]
        for conditions in (None, Conditions())
    )
    assert isinstance(direct, kind)
    decisions = decide(direct, arrivals)
    assert decisions == decide(signalled, arrivals)
    assert 2 <= sum(cause is not None for cause, _, _ in decisions) < requests / 2
    assert len({route for _, route, _ in decisions}) > 6
    assert not direct.messages
    assert signalled.messages["Path"] > requests / 2


def test_edge_nodes_make_requests_in_both_engines(saved):
    text = lab("e-a a-b b-f", "bandwidth=2G", e="{role: edge}", f="{role: edge}")
    given = {"load": 3, "nodes": ["e", "f"], "requests": 20, "warmup": 0, "holding_time": 30}
    direct, signalled = (
        traffic(saved(text), engine=each, mix=RequestClass(bidirectional=True), **given)["runs"][0]
        for each in ("direct", "signalled")
    )
    assert 0 < direct["blocked"] == signalled["blocked"] == signalled["causes"]["capacity"] < 20


def test_the_direct_engine_says_that_it_has_no_vpns(saved):
    with pytest.raises(
        StudyError, match=r"overlay.yaml:\d+: .* only the signalled engine has VPNs"
    ):
        traffic(share.EXAMPLES / "overlay.yaml", load=1)
