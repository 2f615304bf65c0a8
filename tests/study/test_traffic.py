"""What a traffic study reports, against teletraffic theory and cases worked by hand."""

import math

import pytest

from gmplsd.study import RequestClass, StudyError, traffic
from gmplsd.study.statistics import Histogram, half_width, student
from tests.network.labs import lab, router

BOTH_WAYS = RequestClass(bidirectional=True)
ENGINES = ("direct", "signalled")
HEADER = "time,holding-time,source,destination,bandwidth,priority\n"


def erlang_b(servers, load):
    return (
        load**servers
        / math.factorial(servers)
        / sum(load**n / math.factorial(n) for n in range(servers + 1))
    )


def replay(saved, text, rows, engine="direct", **more):
    trace = saved(HEADER + "\n".join(rows.split()), "csv")
    return traffic(saved(text), trace=trace, engine=engine, **more)["runs"][0]


@pytest.mark.parametrize(
    ("engine", "link", "requests", "tolerance"),
    [
        ("direct", "switching=lsc;channels=3", 30_000, 0.01),
        ("direct", "bandwidth=3G", 800, 0.06),
        ("signalled", "switching=lsc;channels=3", 800, 0.06),
    ],
)
def test_one_link_gives_erlang_b(saved, engine, link, requests, tolerance):
    """The formula gives 45% here, and 62% or 31% for one server less or more."""
    given = {"load": 4, "holding_time": 2, "requests": requests, "mix": BOTH_WAYS}
    quick = {"flooding_delay": 0, "hop_delay": 1e-5} if engine == "signalled" else {}
    (run,) = traffic(saved(lab("a-b", link)), engine=engine, candidates=1, **given, **quick)["runs"]
    expected = erlang_b(3, 4)
    assert run["blocking"] == pytest.approx(expected, abs=tolerance)
    assert tolerance / 3 < run["blocking-margin"] < tolerance
    assert run["link-use"] == pytest.approx(4 * (1 - expected) / 3, abs=0.07)
    assert (run["requests"], run["hops"]) == (requests, 1)


def test_a_mix_of_rates_blocks_as_kaufman_and_roberts_have_it(saved):
    """Slots of 1 and 2 slices never fragment a band of 2, so it is a plain loss system."""
    modes = "modes: [{name: m, rate-per-slice: 10G}]"
    file = saved(lab("a-b", "switching=lsc;grid=flexi;spectrum=25GHz", modes))
    mix = [RequestClass("lsc", "10G", 7, True, weight=3), RequestClass("lsc", "20G", 7, True)]
    (run,) = traffic(file, load=2, mix=mix, requests=30_000, candidates=1)["runs"]
    empty, half, full = 1, 1.5, 1.5**2 / 2 + 0.5
    narrow, wide = (each / (empty + half + full) for each in (full, half + full))
    assert run["blocking"] == pytest.approx(0.75 * narrow + 0.25 * wide, abs=0.012)
    assert run["bandwidth-blocking"] == pytest.approx(0.6 * narrow + 0.4 * wide, abs=0.012)


def test_the_demand_matrix_weighs_the_pairs_and_is_not_set_up(saved):
    tunnels = "tunnels: [{from: a, to: b, bandwidth: 9G}, {from: a, to: c, bandwidth: 3G}]"
    file = saved(lab("a-b b-c", "switching=lsc;channels=40", tunnels))
    (run,) = traffic(file, load=8, pairs="demands", requests=4000, candidates=1)["runs"]
    assert run["hops"] == pytest.approx(1.25, abs=0.03)
    use = {(each["node"], each["link"]): 40 * each["use"] for each in run["links"]}
    expected = {("a", "to-b"): 8, ("b", "to-a"): 0, ("b", "to-c"): 2, ("c", "to-b"): 0}
    assert use == pytest.approx(expected, abs=0.7)


def test_otherwise_the_labs_tunnels_take_their_room(saved):
    text = lab("a-b", top="tunnels: [{from: a, to: b, name: request-1, bandwidth: 8G}]")
    assert replay(saved, text, "0,9,a,b,3G 1,9,a,b,2G")["blocked"] == 1


@pytest.mark.parametrize("candidates", ["any", 2])
@pytest.mark.parametrize("engine", ENGINES)
def test_each_cause_is_named(saved, engine, candidates):
    """At 30 s, a-b has only its second wavelength free, and b-c only its first."""
    text = lab("a-b b-c", "switching=lsc;channels=2", d="{fabrics: [lsc]}")
    rows = "0,99,a,b 5,20,b,c 10,99,b,c 30,1,a,c 35,99,a,b 40,1,a,c 45,1,a,d"
    run = replay(saved, text, rows, engine, candidates=candidates)
    assert {k: n for k, n in run["causes"].items() if n} == {
        "continuity": 1,
        "capacity": 1,
        "no-route": 1,
    }


@pytest.mark.parametrize("engine", ENGINES)
def test_pools_and_adjacencies_are_counted(saved, engine):
    text = lab("a-x x-b", "switching=lsc;channels=4", a=router("10G"), b=router("20G"))
    run = replay(saved, text, "0,99,a,b,6G 5,99,a,b,4G 10,99,a,b,1G 15,99,a,b,1G", engine, warmup=1)
    assert (run["requests"], run["causes"]["pool"], run["hops"], run["fas"]) == (3, 2, 2, 1)
    assert [each["use"] for each in run["pools"]] == [1, 0.5]
    assert run["bandwidth-blocking"] == pytest.approx(2 / 6)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_blocked_request_is_not_retried_and_a_preempted_one_is_lost(saved, engine):
    rows = "0,99,a,b,6G,7 1,99,a,b,5G,7 2,5,a,b,8G,3 20,9,a,b,10G,7"
    run = replay(saved, lab("a-b"), rows, engine)
    assert (run["blocked"], run["preempted"], run["lost"]) == (1, 1, 1)
    assert [(each["requests"], each["blocked"]) for each in run["classes"]] == [(1, 0), (3, 1)]


def test_fragmentation_is_the_free_spectrum_outside_the_largest_block(saved):
    """One direction has the second of four wavelengths taken, and the other none."""
    text = lab("a-b", "switching=lsc;channels=4")
    run = replay(saved, text, "0,2,a,b 1,9,a,b 5,9,a,b", warmup=2)
    assert run["fragmentation"] == pytest.approx((1 / 3 + 0) / 2, abs=1e-5)


def test_set_up_takes_the_round_trip_of_the_light(saved):
    text = lab("a-b:length=1000 b-c:length=400")
    run = replay(saved, text, "0,99,a,c 1,99,a,b 2,99,b,c", "signalled", hop_delay=0.002)
    far, near = 2 * (0.005 + 0.002), 2 * (0.002 + 0.002)
    delays = {"min": near, "median": far, "p95": far + near, "max": far + near}
    assert run["setup-delay"] == pytest.approx(delays)
    assert (run["messages"]["Path"], run["messages"]["Resv"], run["crankbacks"]) == (4, 4, 0)


def test_a_lost_packet_costs_a_retransmission(saved):
    rows = " ".join(f"{n},0.5,a,b" for n in range(40))
    run = replay(saved, lab("a-b"), rows, "signalled", loss=0.1)
    assert run["blocked"] == 0
    assert run["setup-delay"]["median"] < 0.5 <= run["setup-delay"]["max"]  # RFC 2961's Rf


@pytest.mark.parametrize(("delay", "blocked"), [(0.2, 0), (10, 1)])
def test_a_stale_database_blocks_what_had_a_route(saved, delay, blocked):
    """b floods that its link is full, and may not say at once that it is free again."""
    run = replay(saved, lab("a-b b-c"), "0,1,b,c,10G 3,1,a,c,1G", "signalled", flooding_delay=delay)
    assert run["blocked"] == run["causes"]["signalling"] == blocked


def test_a_race_is_settled_by_crankback(saved):
    text = lab("a-b b-c a-d:metric=50 d-c")
    run = replay(saved, text, "0,9,b,c,10G 0,9,a,c,1G", "signalled")
    assert (run["blocked"], run["crankbacks"]) == (0, 1)


def test_seeds_give_an_interval_and_every_policy_meets_the_same_requests(saved):
    file = saved(lab("a-b", "switching=lsc;channels=3"))
    given = {"assignment": ["first-fit", "random"], "seeds": 3, "requests": 300, "workers": 1}
    result = traffic(file, load=4, candidates=1, **given)
    first, second = ([run["blocked"] for run in result["runs"][at:][:3]] for at in (0, 3))
    assert first == second
    assert len(set(first)) > 1
    mean = sum(first) / 900
    error = math.sqrt(sum((each / 300 - mean) ** 2 for each in first) / 2 / 3)
    summary = result["summary"][0]
    assert summary["blocking"] == pytest.approx(mean, rel=1e-4)
    assert summary["blocking-margin"] == pytest.approx(4.303 * error, rel=1e-3)


def test_students_t_is_as_in_the_tables():
    tabled = {1: 12.706, 2: 4.303, 4: 2.776, 9: 2.262, 19: 2.093, 120: 1.980}
    assert {n: round(student(n), 3) for n in tabled} == tabled
    assert half_width([1.0]) is None


def test_percentiles_are_as_in_rfc_2330():
    """The example of its section 11.3."""
    histogram = Histogram()
    for each in (-2, 7, 7, 4, 18, -5):
        histogram.add(each)
    assert [histogram.percentile(n) for n in (15, 25, 50, 100)] == [-5, -2, 4, 18]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"load": ()}, "needs a load in Erlang, or a trace"),
        ({"load": math.nan}, "a load must be from"),
        ({"requests": 0}, "the number of requests must be from 1"),
        ({"engine": "signaled"}, "no engine 'signaled'.*signalled"),
        ({"objective": "shortest"}, "no objective 'shortest'; expected one of metric, hops"),
        ({"candidates": 255}, "candidates must be from 1 to 64"),
        ({"loss": 0.1}, "need the signalled engine"),
        ({"nodes": ["a", "z"]}, "no node 'z'"),
        ({"pairs": "demands"}, "no demand matrix"),
        ({"mix": RequestClass("lsc")}, "fewer than two of the nodes switch lsc"),
        ({"mix": RequestClass(bandwidth="1G..5G")}, "like 25G..100G/1G"),
        ({"mix": RequestClass(bandwidth="fast")}, "'fast' is no rate"),
        ({"mix": RequestClass(priority=8)}, "priority must be from 0 to 7"),
        ({"trace": "trace.csv"}, "a trace has its own load"),
        ({"out": "/dev/null/results"}, "cannot create /dev/null"),
    ],
)
def test_a_wrong_argument_is_named(saved, given, cause):
    with pytest.raises(StudyError, match=cause):
        traffic(saved(lab("a-b")), **{"load": 1, **given})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", ":1: the first line must name the columns"),
        ("time,holding-time,src,destination", ":1: there is no column 'src'"),
        (HEADER, "it has no requests"),
        (HEADER + "0,1,a,z", ":2: there is no node 'z'"),
        (HEADER + "0,1,a,a", ":2: the request leads from 'a' to itself"),
        (HEADER + "5,1,a,b\n\n4,1,a,b", ":4: its time is before"),
        (HEADER + "0,nan,a,b", ":2: the holding-time 'nan' is no number"),
        (HEADER + "0,1,a", ":2: the row has no destination"),
        (HEADER + "0,1,a,b,1G,9", ":2: there is no priority '9'"),
        (HEADER + "0,1,a,b,1G,7,x", ":2: the row has 7 cells"),
    ],
)
def test_a_wrong_trace_is_refused_at_its_line(saved, text, cause):
    with pytest.raises(StudyError, match=cause):
        traffic(saved(lab("a-b")), trace=saved(text, "csv"))


def test_a_trace_may_come_from_a_spreadsheet(saved):
    text = "Source;Destination;Time;Holding_time;Bandwidth;\r\nä;b;1.8e9;5;6 Gbps;\r\n;;;;\r\n"
    trace = saved((text + "ä;b;1800000001;5;6G;\r\n").encode("utf-16"), "csv")
    (run,) = traffic(saved(lab("ä-b")), trace=trace, engine="signalled")["runs"]
    assert (run["requests"], run["blocked"]) == (2, 1)
