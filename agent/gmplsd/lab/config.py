"""From a lab to the first YANG configuration of each node."""

from collections.abc import Mapping
from ipaddress import IPv4Network, collapse_addresses
from typing import Any

from gmplsd.files.text import FileError
from gmplsd.files.yangdata import refusal
from gmplsd.lab import raw
from gmplsd.lab.attachments import Attachment, attachments
from gmplsd.lab.topology import Lab, Node
from gmplsd.lab.tunnels import TUNNELS
from gmplsd.model.switching import Switching
from gmplsd.store.api import Data, DataError, predicate

LINKS = "/gmpls-links:links/link"

# Milliseconds. Loopback can take far quicker flooding than RFC 2328 appendix B allows for.
_OSPF_PACE = {"min-ls-interval": 200, "min-ls-arrival": 50}
_ACTIONS = ("advertise", "private", "te-link", "routing-adjacency", "bundle", "stitching")


def node_configs(lab: Lab, udp_ports: Mapping[str, int]) -> dict[str, dict[str, Data]]:
    """By node name, data by top-level `module:name`."""
    translation = _Translation(lab, udp_ports)
    return {
        name: raw.merge(raw.merge(translation.config(node), lab.config.data), node.config.data)
        for name, node in lab.nodes.items()
    }


def blame(lab: Lab, name: str, error: DataError) -> FileError:
    """What a node refuses of its first configuration, at the line that produced it."""
    lines = {
        f"{LINKS}{predicate('name', each.name)}": each.link.line for each in attachments(lab)[name]
    }
    for tunnel in lab.tunnels:
        if tunnel.ingress == name:
            lines[TUNNELS + predicate("name", tunnel.name)] = tunnel.place.line
    node = lab.nodes[name]
    found = refusal(error, lab.filename, lines | lab.config.lines | node.config.lines, node.line)
    return FileError(lab.filename, found.line, f"at {name!r}: {found.cause}")


class _Translation:
    def __init__(self, lab: Lab, udp_ports: Mapping[str, int]) -> None:
        self._lab = lab
        self._ports = udp_ports
        self._attachments = attachments(lab)
        self._tunnels: dict[str, list[Data]] = {name: [] for name in lab.nodes}
        for tunnel in lab.tunnels:
            self._tunnels[tunnel.ingress].append({"name": tunnel.name, **tunnel.leaves})
        vpns = dict.fromkeys(node.vpn for node in lab.nodes.values() if node.vpn)
        self._vpn_ids = {name: number for number, name in enumerate(vpns, 1)}
        # As prefixes, or the configurations would grow with the square of the lab.
        prefixes = collapse_addresses(IPv4Network(node.router_id) for node in lab.nodes.values())
        self._peers = [str(prefix).removesuffix("/32") for prefix in prefixes]

    def config(self, node: Node) -> dict[str, Data]:
        own = self._attachments[node.name]
        first_links: dict[str, Attachment] = {}
        for each in own:
            first_links.setdefault(each.far.end.node, each)
        data: dict[str, Any] = {
            "name": node.name,
            "router-id": node.router_id,
            "control-channels": {
                "udp": {"port": self._ports[node.name]},
                "channel": [self._channel(node, each) for each in first_links.values()],
            },
            "policy": self._policy(node),
            "fabrics": {"fabric": _fabrics(node, own)},
            **node.leaves,
        }
        if not node.is_edge:
            data["ospf"] = self._ospf()
        if vpns := self._vpns(node):
            data["vpns"] = {"vpn": vpns}
        if node.pools:
            data["adjustment-pools"] = {"pool": _pools(node)}
        links = [self._link(node, each) for each in own]
        config: dict[str, Data] = {"gmpls-node:node": data, "gmpls-links:links": {"link": links}}
        if tunnels := self._tunnels[node.name]:
            config["gmpls-tunnels:tunnels"] = {"tunnel": tunnels}
        return config

    def _far_node(self, attachment: Attachment) -> Node:
        return self._lab.nodes[attachment.far.end.node]

    def _channel(self, node: Node, attachment: Attachment) -> Data:
        far = self._far_node(attachment)
        channel = {"name": attachment.name, "udp": {"remote-port": self._ports[far.name]}}
        if node.is_edge or far.is_edge:
            return channel | {"uni": _present({"remote-node": far.router_id, "vpn": far.vpn})}
        return channel | {"ospf": {"instance": list(self._lab.instances)}}

    def _ospf(self) -> Data:
        instances = self._lab.instances
        spare = (header_id for header_id in range(256) if header_id not in instances)
        listed = [
            {"id": each} if each < 256 else {"id": each, "header-id": next(spare)}
            for each in instances[1:]
        ]
        return _present({**_OSPF_PACE, "instance": listed})

    def _policy(self, node: Node) -> Data:
        hierarchy: dict[str, Any] = dict.fromkeys(_ACTIONS, True)
        if not node.is_edge:
            hierarchy["igp-instance"] = list(self._lab.instances)
        return {"hierarchy": hierarchy, "calls": {"peer": list(self._peers)}}

    def _vpns(self, core: Node) -> list[Data]:
        served = {self._far_node(each).vpn for each in self._attachments[core.name]}
        return [
            _present({"name": name, "id": number, "member": self._members(core, name)})
            for name, number in self._vpn_ids.items()
            if name in served
        ]

    def _members(self, core: Node, vpn: str) -> list[Data]:
        """The addresses of a VPN that lie behind other core nodes."""
        behind: dict[str, str] = {}
        for edge in (node for node in self._lab.nodes.values() if node.vpn == vpn):
            own = self._attachments[edge.name]
            remote = [each for each in own if self._far_node(each) is not core]
            if remote and len(remote) == len(own):
                behind[edge.router_id] = self._far_node(remote[0]).router_id
            for each in remote:
                if each.end.address:
                    behind[each.end.address] = self._far_node(each).router_id
        return [{"address": address, "core-node": at} for address, at in behind.items()]

    def _link(self, node: Node, attachment: Attachment) -> Data:
        link, far = attachment.link, self._far_node(attachment)
        descriptors = _descriptors(node, attachment)
        data = {
            "name": attachment.name,
            "remote-node": far.router_id,
            **_identity(attachment),
            **link.leaves,
            "iscd": [{"id": n, **each} for n, each in enumerate(descriptors.values(), 1)],
            "iacd": [{"pool": pool.name} for pool in node.pools if pool.lower in descriptors],
            "component": _components(attachment),
            "wire": {"remote-port": self._ports[far.name]},
        }
        if link.one_way:
            data["direction"] = "outgoing" if attachment.end is link.ends[0] else "incoming"
        if link.instance and not node.is_edge:
            data["igp-instance"] = link.instance
        if node.is_edge:
            data["uni"] = {"role": "edge"}
        elif far.is_edge:
            policy = _present({**link.uni, "vpn": far.vpn})
            data["uni"] = _present({"role": "core", "policy": policy})
        return _present(data)


def _fabrics(node: Node, own: list[Attachment]) -> list[Data]:
    layers = {
        *node.fabrics,
        *(layer for pool in node.pools for layer in (pool.upper, pool.lower)),
        *(layer for each in own for layer in each.end.switching),
    }
    return [
        {"name": layer.keyword, "switching": layer.keyword}
        | (_optics(node, own) if layer is Switching.LSC else {})
        for layer in sorted(layers)
    ]


def _optics(node: Node, own: list[Attachment]) -> dict[str, Any]:
    optical = [each for each in own if Switching.LSC in each.end.switching]
    groups = [
        {"name": str(n), "link": [each.name for each in optical if each.far.end.node in group]}
        for n, group in enumerate(node.connectivity, 1)
    ]
    flags = {
        "wavelength-conversion": node.converts or None,
        "regeneration": node.regenerates or None,
    }
    return _present(flags | {"connectivity": groups})


def _pools(node: Node) -> list[Data]:
    return [
        {
            "name": pool.name,
            "lower-switching": pool.lower.keyword,
            "upper-switching": pool.upper.keyword,
            **pool.leaves,
        }
        for pool in node.pools
    ]


def _identity(attachment: Attachment) -> Data:
    far = attachment.far
    if attachment.end.address:
        return {"local-address": attachment.end.address, "remote-address": far.end.address}
    return {"local-id": attachment.local_id, "remote-id": far.local_id}


def _components(attachment: Attachment) -> list[Data]:
    ids = zip(attachment.component_ids, attachment.far.component_ids, strict=True)
    return [
        {"name": f"{attachment.name}/{n}", "local-id": local_id, "remote-id": remote_id}
        for n, (local_id, remote_id) in enumerate(ids, 1)
    ]


def _descriptors(node: Node, attachment: Attachment) -> dict[Switching, Data]:
    descriptors: dict[Switching, Data] = {
        layer: _present({"switching": layer.keyword, "encoding": attachment.end.encoding})
        | dict(attachment.link.tdm if layer is Switching.TDM else {})
        for layer in attachment.end.switching
    }
    # An IACD needs an ISCD for its lower layer (RFC 6001 section 3.2.1). The middle layer of
    # chained pools gets one that admits no LSP straight onto the link.
    carriers = {pool.lower for pool in node.pools}
    for pool in sorted(node.pools, key=lambda pool: -pool.lower):
        if pool.lower in descriptors and pool.upper in carriers:
            middle = {"switching": pool.upper.keyword, "max-lsp-bandwidth": 0}
            encoding = _present({"encoding": pool.leaves.get("upper-encoding")})
            descriptors.setdefault(pool.upper, middle | encoding)
    return descriptors


def _present(data: Data) -> dict[str, Any]:
    return {name: value for name, value in data.items() if value not in (None, [], {})}
