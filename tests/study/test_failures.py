"""What a failure study reports, against cases worked by hand."""

import pytest

from gmplsd.study import StudyError, failures
from tests.network.labs import lab, router


def tunnels(*entries):
    listed = ("{{name: {}, from: {}, to: {}, bandwidth: {}}}".format(*e.split()) for e in entries)
    return f"tunnels: [{', '.join(listed)}]"


def sweep(saved, text, **given):
    rows = failures(saved(text), workers=1, wait=8, **given)["failures"]
    return {f"{each['kind']} {each['name']}": each for each in rows}


def fates(row):
    return {each["name"]: each["fate"] for each in row["tunnels"]}


def test_each_link_node_and_srlg_is_cut_and_the_worst_comes_first(saved):
    """Both tunnels go by b. The way round by c has room for the small one only."""
    links = "a-b:srlg=[7] b-d a-c:metric=20;bandwidth=2G c-d:metric=20;srlg=[7]"
    text = lab(links, top=tunnels("big a d 6G", "small a d 1G", "never a d 99G"))
    rows = sweep(saved, text, of=["link", "node", "srlg"])
    partly = {"big": "lost", "small": "recovered"}
    assert {name: fates(row) for name, row in rows.items()} == {
        "srlg 7": {"big": "lost", "small": "lost"},
        **dict.fromkeys(("link a - b", "link b - d", "node b"), partly),
        **{name: {"big": "isolated", "small": "isolated"} for name in ("node a", "node d")},
        **{name: {} for name in ("link a - c", "link c - d", "node c")},
    }
    assert [row["lost-bandwidth"] // 10**9 for row in rows.values()] == [7, 6, 6, 6, 0, 0, 0, 0, 0]
    assert [row["hit"] for row in rows.values()] == [2] * 6 + [0] * 3
    assert {(row["carried"], row["never-up"]) for row in rows.values()} == {(2, 1)}


def test_the_outage_is_the_news_of_the_cut_and_a_round_trip_of_the_new_route(saved):
    text = lab(
        "a-b:length=1800 b-d a-c:metric=20;length=3800 c-d:length=800", top=tunnels("t a d 1G")
    )
    rows = sweep(saved, text)
    round_trip = 2 * (0.020 + 0.005)
    assert rows["link a - b"]["longest-outage"] == pytest.approx(round_trip, abs=0.0015)
    assert rows["link b - d"]["longest-outage"] == pytest.approx(0.010 + round_trip, abs=0.0015)


def test_a_tunnel_is_hit_even_if_the_layer_below_restores_it(saved):
    links = "a-x x-b x-y:metric=20 y-b"
    text = lab(links, "switching=lsc;channels=2", tunnels("t a b 1G"), a=router(), b=router())
    rows = sweep(saved, text)
    assert (fates(rows["link x - b"]), fates(rows["link a - x"])) == (
        {"t": "recovered"},
        {"t": "lost"},
    )
    assert 0.006 <= rows["link x - b"]["longest-outage"] < 0.1


def test_a_tunnel_that_a_rerouted_one_preempts_is_hit_too(saved):
    gold = "{name: gold, from: a, to: b, bandwidth: 8G, setup-priority: 1, hold-priority: 1}"
    top = f"tunnels: [{gold}, {{name: tin, from: c, to: b, bandwidth: 8G}}]"
    row = sweep(saved, lab("a-b a-c c-b", top=top))["link a - b"]
    assert fates(row) == {"gold": "recovered", "tin": "lost"}


@pytest.mark.parametrize(
    ("top", "of", "cause"),
    [
        ("", "link", "has no tunnels"),
        (tunnels("t a b 1G"), "srlg", "has no srlg to cut"),
        (tunnels("t a b 1G"), "links", "no kind of failure 'links'"),
    ],
)
def test_a_study_with_nothing_to_do_says_so(saved, top, of, cause):
    with pytest.raises(StudyError, match=cause):
        failures(saved(lab("a-b", top=top)), of=of)
