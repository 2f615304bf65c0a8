"""The viewer in headless Chromium, while NETCONF changes the lab behind it."""

import asyncio
import http.client
import json
import signal
import socket
from contextlib import closing, suppress
from itertools import combinations
from urllib.parse import urlsplit
from xml.sax.saxutils import escape

import pytest
import topohub
from selenium.common import StaleElementReferenceException
from selenium.webdriver.common.by import By

from gmplsd import share
from gmplsd.lab.file import parse_lab
from gmplsd.viewer import Viewer
from tests.cli.processes import Launcher, until, yang

MARKUP = "<img src=x onerror=alert(1)>&amp;"
URL = r"viewer is at (\S+)"


class Page:
    def __init__(self, browser, url):
        self.browser, self.url = browser, url
        browser.get("about:blank")
        browser.get_log("browser")
        browser.get(url)
        until(lambda: self.all(".node"))

    def all(self, selector, value="e.textContent"):
        script = f"return [...document.querySelectorAll(arguments[0])].map((e) => {value})"
        return self.browser.execute_script(script, selector)

    def shows(self, selector, expected, value="e.textContent"):
        """Waits, since the page follows the network."""
        try:
            until(lambda: sorted(self.all(selector, value)) == sorted(expected), 20)
        finally:
            assert sorted(self.all(selector, value)) == sorted(expected)

    def click(self, selector):
        def clicked():
            with suppress(StaleElementReferenceException):  # a new picture has just been drawn
                self.browser.find_element(By.CSS_SELECTOR, selector).click()
                return True

        until(clicked)

    def select(self, tunnel):
        until(lambda: tunnel in self.all(".tunnel b"))
        self.browser.find_element(By.ID, "filter").send_keys(tunnel)
        self.click(".tunnel")

    def lights(self, *ways):
        """Each is the layer of an LSP, and its nodes in order."""
        expected = [
            f"{layer} {json.dumps(ends, separators=(',', ':'))}"
            for layer, way in ways
            for ends in zip(way.split(), way.split()[1:], strict=False)
        ]
        self.shows(".span", expected, "`${e.dataset.layer} ${e.dataset.ends}`")

    def boxes(self, selector):
        return self.all(selector, "e.getBoundingClientRect().toJSON()")


@pytest.fixture
def gmplsd(tmp_path):
    launcher = Launcher(tmp_path)
    yield launcher
    launcher.close()


@pytest.fixture
def view(gmplsd, browser):
    def start(file):
        process, nodes = gmplsd.lab(file, "lab", "--viewer", "0", patience=120)
        page = Page(browser, process.expect(URL)[1])
        page.process = process
        page.id = lambda name: nodes[name]["router-id"]
        page.node = lambda name: gmplsd.session(**nodes[name])
        return page

    return start


def test_a_flexible_link_is_measured_in_slices(view, tmp_path):
    link = "{ends: [a, b], switching: lsc, grid: flexi, spectrum: 125 GHz}"
    tunnel = "{from: b, to: a, switching: lsc, slot-width: 4}"
    file = tmp_path / "flexi.yaml"
    file.write_text(f"nodes: {{a: , b: }}\nlinks: [{link}]\ntunnels: [{tunnel}]")
    page = view(file)
    page.shows(".wire title", ["4 of 10 slices used"], "e.textContent.split(': ')[1]")


def test_the_map_follows_the_network(view):
    page = view(share.EXAMPLES / "metro.yaml")
    page.shows("[data-layer='psc-1'] .name", ["r1", "r2", "r3", "r4"])
    assert len(page.all("[data-layer='lsc'] .link.physical")) == 8
    packet, optical = page.boxes(".plane polygon")
    assert packet["bottom"] < optical["top"]

    r1, r2 = page.node("r1"), page.node("r2")
    r1.add_tunnel("gold", page.id("r3"), "<bandwidth>9000000000</bandwidth>")
    call = f"<call><name>c</name><destination>{page.id('r4')}</destination></call>"
    r2.edit(yang("calls", "calls", call))
    soft = "<pre-planned>true</pre-planned><hierarchy><igp-instance>0</igp-instance></hierarchy>"
    page.node("r4").add_tunnel("soft", page.id("r3"), f"<switching>lsc</switching>{soft}")
    page.shows(
        "[data-layer='psc-1'] .wire title",
        [
            "Forwarding adjacency r1 \u2013 r3: 9G of 10G used",
            "Virtual link r2 \u2013 r4: 0 of 10G used",
            "Soft FA r3 \u2013 r4: 0 of 10G used",
        ],
    )
    dashes = page.all("[data-layer='psc-1'] .link", "getComputedStyle(e).strokeDasharray")
    assert len(set(dashes)) == 3
    page.shows("[data-layer='psc-1'] .figure", ["90%"])
    pools = ["10G of 40G used", "0 of 40G used", "20G of 40G used", "10G of 20G used"]
    page.shows(".note", pools)

    page.select("gold")
    page.shows(".tunnel b", ["gold"])
    page.lights(("psc-1", "r1 r3"), ("lsc", "r1 x1 x2 x3 r3"))
    assert len(page.all(".drop")) == 2

    page.node("x1").rpc(yang("links", "set-link-fault", "<link>to-x2</link>"))
    page.lights(("psc-1", "r1 r3"), ("lsc", "r1 x1 x4 x3 r3"))
    page.shows(".cut", [""])
    until(lambda: "x2 link to-x1 to x1 has failed" in page.all("#events span"))

    page.click("[data-layer='psc-1'] .node .body")
    page.shows("h3 span", ["r1"])
    page.shows(".gauge span", ["psc-1 over lsc", "10G of 40G used"])
    page.click("#layers [data-key='psc-1']")
    page.shows(".plane", ["psc-1"], "e.dataset.layer")

    page.click("button[data-kind='virtual']")
    page.shows("#map .virtual", [])
    assert page.browser.get_log("browser") == []
    loaded = page.browser.execute_script("return performance.getEntries().map((e) => e.name)")
    assert all(each.startswith(page.url) for each in loaded if "://" in each)

    assert page.process.end(signal.SIGINT) == 0
    page.shows("#connection", ["offline"])


def test_names_stay_text_and_a_vpn_tunnel_reaches_its_own_edge(view, tmp_path):
    lab = (share.EXAMPLES / "overlay.yaml").read_text().replace("name: overlay", "name: <i>x</i>")
    (file := tmp_path / "lab.yaml").write_text(lab.replace("x1", "'<b>x</b>'"))
    page = view(file)
    page.node("blue-a").add_tunnel(escape(MARKUP), "198.51.100.2")
    page.select(MARKUP)
    # The second packet LSP is the core's own connection for the VPN (RFC 4208 section 7).
    page.lights(
        ("psc-1", "blue-a pe1 pe2 blue-b"), ("psc-1", "pe1 pe2"), ("lsc", "pe1 <b>x</b> pe2")
    )
    assert page.all("h1, h3 span") == ["<i>x</i>", MARKUP]
    assert "<b>x</b>" in page.all(".name")
    until(lambda: f"blue-a tunnel {MARKUP} is up" in page.all("#events span"))
    assert page.all("aside img, h1 i, #map b") == []
    assert page.browser.get_log("browser") == []


def test_fifty_nodes_are_legible(view, gmplsd, tmp_path):
    (source := tmp_path / "g.json").write_text(json.dumps(topohub.get("sndlib/germany50")))
    assert gmplsd.spawn("lab", "import", source, "-o", tmp_path / "g.yaml").wait() == 0
    page = view(tmp_path / "g.yaml")
    assert len(page.all("[data-layer='lsc'] .link")) == 88  # as SNDlib lists them
    stage, *names = page.boxes("#stage, #map .name")
    assert len(names) == 100
    for box in names:
        assert box["height"] >= 11
        assert stage["left"] <= box["left"] < box["right"] <= stage["right"]
        assert stage["top"] <= box["top"] < box["bottom"] <= stage["bottom"]
    for a, b in combinations(names, 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
        assert min(across, down) < 2
    at = dict(zip(page.all("#map .name"), names, strict=True))
    assert at["Hamburg"]["top"] < at["Kassel"]["top"] < at["Muenchen"]["top"]
    assert at["Aachen"]["left"] < at["Kassel"]["left"] < at["Dresden"]["left"]


def test_a_node_that_stops_is_marked_until_it_is_back(browser, gmplsd_lab):
    content = {"nodes": {"a": {}, "b": {}}, "links": [{"ends": ["a", "b"]}]}
    lab, viewer = gmplsd_lab(content), Viewer(0)
    work = viewer.run(parse_lab(json.dumps(content), "pair"), lab.directory)

    def look():
        page = Page(browser, viewer.url)
        lab.stop_node("b")
        page.shows(".silent .name", ["b"])
        lab.start_node("b")
        page.shows(".silent .name", [])

    async def both():
        serving = asyncio.create_task(work)
        try:
            await asyncio.to_thread(look)
        finally:
            serving.cancel()

    with closing(viewer):
        asyncio.run(both())


def test_the_demo_serves_a_read_only_page_to_loopback_names(gmplsd):
    demo = gmplsd.spawn("demo", "--viewer")
    port = urlsplit(demo.expect(URL + r"\n")[1]).port

    def ask(method, path, host=f"localhost:{port}"):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request(method, path, headers={"Host": host})
        return connection.getresponse()

    assert ask("GET", "/").status == 200
    assert ask("GET", "/../web.py").status == 404
    assert ask("POST", "/feed").status == 501
    assert ask("GET", "/feed", f"localhost.example:{port}").status == 421
    with ask("GET", "/feed") as feed:
        picture = next(json.loads(line[6:]) for line in feed if line.startswith(b"data: {"))
    assert {each["name"] for each in picture["tunnels"]} == {"gold", "silver", "standby"}
    assert demo.end(signal.SIGINT) == 0


def test_a_taken_port_is_named_before_the_lab_starts(gmplsd, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port, lab = taken.getsockname()[1], share.EXAMPLES / "metro.yaml"
        line = gmplsd.refusal("lab", "up", lab, "--dir", tmp_path / "lab", "--viewer", port)
    assert line == f"error: cannot serve the viewer on port {port}: Address already in use"
    assert not (tmp_path / "lab" / "nodes").exists()
