"""What the demo does. All that it shows is read back from the nodes."""

import time
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

from gmplsd import share
from gmplsd.cli.demo.nms import DemoError, Nms
from gmplsd.cli.demo.screen import Screen
from gmplsd.lab.file import parse_lab
from gmplsd.runtime.process import serve
from gmplsd.testing import start_lab
from gmplsd.viewer import Viewer

_G = 10**9


def tell(pcap: Path | None, *, stays: bool) -> None:
    file = share.EXAMPLES / "metro.yaml"
    screen = Screen()
    screen.chapter("Four packet routers around an optical core")
    screen.drawing(file)
    began = time.monotonic()
    with (
        closing(Viewer(0)) if stays else nullcontext() as viewer,
        start_lab(file, pcap=pcap) as lab,
    ):
        elapsed = time.monotonic() - began
        story = _Story(Nms(lab), screen)
        story.network(elapsed)
        story.nested_tunnel()
        story.virtual_link()
        story.pre_planned_tunnel()
        story.pools()
        if viewer:
            screen.viewer(viewer.url, lab.directory)
            serve(viewer.run(parse_lab(file.read_bytes(), str(file)), lab.directory))
    screen.ending(file, pcap)


class _Story:
    def __init__(self, nms: Nms, screen: Screen) -> None:
        self._nms = nms
        self._screen = screen
        screen.names = nms.names

    def network(self, elapsed: float) -> None:
        links = len(self._nms.get("r1", "ted").findall("ted/link"))
        self._screen.say(
            f"{len(self._nms.ids)} agents started in {elapsed:.1f} s, and OSPF-TE told them "
            f"of {links} TE links. The routers have no packet link to one another."
        )

    def nested_tunnel(self) -> None:
        self._screen.chapter("A packet tunnel makes its own wavelength")
        self._edit("r1", "tunnel", "gold", "up", destination="r3", bandwidth=4 * _G)
        self._route("r1", "gold")
        self._probe("r1", "gold")

    def virtual_link(self) -> None:
        self._screen.chapter("A virtual link becomes real")
        before = self._cross_connects()
        self._edit("r4", "call", "express", "up", destination="r2")
        self._advertised("r3", "virtual")
        self._programmed(before)
        self._edit("r4", "tunnel", "silver", "up", destination="r2", bandwidth=2 * _G)
        self._programmed(before)
        self._route("r4", "silver")
        self._probe("r4", "silver")

    def pre_planned_tunnel(self) -> None:
        self._screen.chapter("A pre-planned wavelength is committed")
        before = self._cross_connects()
        planned = {"destination": "r3", "switching": "lsc", "pre-planned": True}
        self._edit("r2", "tunnel", "standby", "pre-planned", **planned)
        self._programmed(before)
        self._probe("r2", "standby", delivered=False)
        self._edit("r2", "tunnel", "standby", "up", **{"pre-planned": False})
        self._programmed(before)
        self._probe("r2", "standby")

    def pools(self) -> None:
        self._screen.chapter("What is left of each adjustment pool")
        self._screen.pools(self._nms.get_everywhere("node", {"adjustment-pools": {}}))

    def _edit(self, node: str, kind: str, name: str, status: str, **leaves: Any) -> None:
        self._screen.request(node, f"{kind} {name}", leaves)
        if "destination" in leaves:
            leaves["destination"] = self._nms.ids[leaves["destination"]]
        self._nms.edit(node, f"{kind}s", {kind: {"name": name, **leaves}})
        self._screen.events(self._nms.events_until(node, name, status))

    def _route(self, node: str, name: str) -> None:
        tunnels = self._nms.get(node, "tunnels", {"tunnel": {"name": name}})
        self._screen.route(node, tunnels.findall("tunnels/tunnel/state/hop"))

    def _probe(self, node: str, name: str, *, delivered: bool = True) -> None:
        reply = self._nms.rpc(node, "tunnels", "probe-tunnel", {"name": name})
        self._screen.probe(node, name, reply)
        if (reply.findtext("delivered") == "true") != delivered:
            raise DemoError(f"the probe of {name} was {'lost' if delivered else 'delivered'}")

    def _advertised(self, observer: str, kind: str) -> None:
        deadline = time.monotonic() + 10
        while len(links := self._nms.get(observer, "ted").findall(f"ted/link[kind='{kind}']")) < 2:
            if time.monotonic() > deadline:
                raise DemoError(f"{observer} has not learnt both ends of the {kind} link")
        self._screen.learnt(observer, links[0])

    def _cross_connects(self) -> int:
        fabrics = self._nms.get_everywhere("node", {"fabrics": {}}).values()
        return sum(len(each.findall("node/fabrics/fabric/cross-connect")) for each in fabrics)

    def _programmed(self, before: int) -> None:
        self._screen.fact("fabrics", f"{self._cross_connects() - before} new cross-connects")
