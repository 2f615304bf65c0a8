"""Nodes have router IDs in the model, and names in a lab."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from ipaddress import ip_network

from gmplsd.client.endpoint import Endpoint
from gmplsd.client.errors import ClientError
from gmplsd.files.text import suggestion

# Not within the name of a dynamic link, such as fa:192.0.2.1:2, nor as a prefix.
_ADDRESS = re.compile(r"(?<![\w:.])\d+\.\d+\.\d+\.\d+(?![\w/]|[:.]\d)")


class Names:
    def __init__(self, lab: Mapping[str, Endpoint]) -> None:
        self._ids = {name: node.router_id for name, node in lab.items() if node.router_id}
        # Edges in different VPNs may share an address, which then names neither.
        holders = Counter(self._ids.values())
        self._names = {each: name for name, each in self._ids.items() if holders[each] == 1}

    def name(self, address: str) -> str:
        return self._names.get(address, address)

    def within(self, sentence: str) -> str:
        """An agent's words, with names in place of router IDs."""
        return _ADDRESS.sub(lambda found: self.name(found[0]), sentence)

    def address(self, node: str) -> str:
        """`node` is a name in the lab, an address or a prefix."""
        if node in self._ids:
            return self._ids[node]
        with suppress(ValueError):
            ip_network(node, strict=False)
            return node
        if not self._ids:
            raise ClientError(f"{node!r} is no router ID; only the nodes of a lab go by name")
        raise ClientError(f"there is no node {node!r}{suggestion(node, self._ids)}")
