"""`gmplsd.study` as a researcher's script uses it."""

import re
import runpy
import subprocess
import sys

import pytest

from gmplsd import share
from gmplsd.study import RequestClass, Simulation, StudyError, traffic
from tests.network.labs import SQUARE, lab
from tests.support import needs

TRIANGLE = lab("a-b:length=100 a-c:length=20 c-b:length=30", "switching=lsc;channels=4")
TRACE = "time,holding-time,source,destination\n0,99,a,b\n5,99,a,b\n10,99,a,b\n"


def test_a_network_is_stepped_by_hand(saved):
    net = Simulation(saved(SQUARE), hop_delay=0.01)
    net.add_tunnel("a", "t", "d", bandwidth="2G")
    net.run(0.039)
    assert net.tunnel("a", "t")["status"] == "signaling"
    net.run(0.002)
    assert net.tunnel("a", "t") == {"status": "up", "route": ["b", "d"], "error": None}
    net.cut("b", "to-d")
    net.run(1)
    assert (net.tunnel("a", "t")["route"], net.now) == (["c", "d"], pytest.approx(1.041))
    net.cut("c", "to-d")
    net.run(1)
    assert "no TE link leads to" in net.tunnel("a", "t")["error"]
    net.repair("d", "to-b")
    net.run(5)
    assert net.tunnel("a", "t")["route"] == ["b", "d"]
    net.delete_tunnel("a", "t")
    with pytest.raises(StudyError, match="no tunnel at a 't'"):
        net.tunnel("a", "t")


@pytest.mark.parametrize("engine", ["direct", "signalled"])
def test_own_functions_route_and_assign(saved, engine):
    links, offers = set(), []

    def by_length(link):
        links.add(link)
        return link.length

    def second(slots, rng):
        offers.append([(each.frequency, each.use) for each in slots])
        return slots[1]

    given = {"objective": by_length, "assignment": second, "engine": engine}
    (run,) = traffic(saved(TRIANGLE), trace=saved(TRACE, "csv"), **given)["runs"]
    assert (run["objective"], run["assignment"], run["hops"]) == ("by_length", "second", 2)
    assert {("a", "c", 10, 20, free, 1) for free in (4, 3, 2)} <= links
    assert [(193.1, 0), (193.3, 0), (193.4, 0)] in offers  # 193.2 THz went to the first request


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"objective": lambda link: -1}, "gave -1 for the link from a to"),
        ({"objective": lambda link: None}, "a cost is 0 or more"),
        ({"assignment": lambda slots, rng: 0}, "not one of the slots"),
    ],
)
def test_a_wrong_answer_of_an_own_function_is_named(saved, given, cause):
    with pytest.raises(StudyError, match=cause):
        traffic(saved(TRIANGLE), trace=saved(TRACE, "csv"), **given)


def test_a_kept_run_is_not_used_once_an_own_function_has_changed(saved, tmp_path):
    files = f"{str(saved(TRIANGLE))!r}, trace={str(saved(TRACE, 'csv'))!r}, out={str(tmp_path)!r}"
    script, hops = tmp_path / "script.py", []
    for cost in ("link.length", "1"):
        script.write_text(
            f"from gmplsd.study import traffic\ndef cost(link): return {cost}\n"
            f"import sys; sys.modules['matplotlib'] = None\n"
            f"print(traffic({files}, objective=cost)['runs'][0]['hops'])"
        )
        hops.append(float(subprocess.check_output([sys.executable, script])))
    assert hops == [2, 1]
    assert len(list(tmp_path.glob("runs/*.json"))) == 2


def test_the_example_of_an_own_policy_runs(saved):
    script = share.EXAMPLES / "study" / "own_policy.py"
    printed = subprocess.check_output([sys.executable, script], text=True)
    figures = dict(re.findall(r"(.*): ([\d.]+)% blocked", printed))
    assert len(figures) == 4
    # Spreading the wavelengths out is known to break continuity more than packing them does.
    assert float(figures["metric, least_used"]) > float(figures["metric, first-fit"])


def test_the_code_of_the_manual_runs(monkeypatch):
    (code,) = re.findall(r"```python\n(.*?)```", (needs.ROOT / "docs/studies.md").read_text(), re.S)
    monkeypatch.chdir(needs.ROOT)
    exec(code, defined := {})
    assert defined["net"].now == 2


@needs.published
def test_the_example_reproduces_the_published_figures(saved, tmp_path):
    """Each within two of the paper's deviations. The example itself runs them all, for longer."""
    example = runpy.run_path(share.EXAMPLES / "study" / "published.py")
    given = {"requests": 10_000, "warmup": 3000, "candidates": 5, "workers": 1}
    fixed = example["fixed_grid"](needs.NSFNET, tmp_path)
    result = traffic(fixed, load=[180, 240], mix=RequestClass("lsc", bidirectional=True), **given)
    flexi = example["flexible_grid"](needs.NSFNET, tmp_path, 100)
    rows = result["runs"] + traffic(flexi, load=250, **example["FLEXI_TRAFFIC"], **given)["runs"]
    for row, (mean, deviation) in zip(
        rows, [(0.91, 0.28), (3.81, 0.71), (5.13, 0.32)], strict=True
    ):
        assert 100 * row["blocking"] == pytest.approx(mean, abs=2 * deviation)
