"""A live, read-only map of a lab's layers, in the browser. It is an ordinary NETCONF client."""

import threading
from datetime import UTC, datetime
from pathlib import Path

from gmplsd.client.endpoint import read_inventory
from gmplsd.lab.topology import Lab
from gmplsd.runtime.errors import StartError
from gmplsd.runtime.udp import LOOPBACK
from gmplsd.viewer.collector import Collector
from gmplsd.viewer.feed import Feed
from gmplsd.viewer.web import WebServer


class Viewer:
    """It takes its port at once, so that a taken one is known before a lab starts."""

    def __init__(self, port: int) -> None:
        """Port 0 takes a free one. Raises StartError."""
        self._feed = Feed()
        self._began = datetime.now(UTC)
        try:
            self._web = WebServer(port, self._feed)
        except OSError as error:
            raise StartError(f"cannot serve the viewer on port {port}: {error.strerror}") from None
        self.url = f"http://{LOOPBACK}:{self._web.server_address[1]}/"

    async def run(self, lab: Lab, directory: Path) -> None:
        """Until it is cancelled. The lab file gives only its name and where to draw the nodes."""
        positions = {name: node.position for name, node in lab.nodes.items() if node.position}
        nodes = read_inventory(directory)
        threading.Thread(target=self._web.serve_forever, args=(0.1,), daemon=True).start()
        try:
            await Collector(lab.name, nodes, positions, self._feed, self._began).run()
        finally:
            self._feed.close()
            self._web.shutdown()

    def close(self) -> None:
        self._web.server_close()
