"""The UDP ports of a lab. Configurations name them, so when one is taken they have to follow."""

import socket
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from typing import Any

from gmplsd.lab.config import LINKS
from gmplsd.lab.directory import NodeRecord
from gmplsd.model.settings import UdpEndpoint
from gmplsd.runtime.udp import LOOPBACK, bind_udp
from gmplsd.store import xmltext
from gmplsd.store.api import Config, Data
from gmplsd.store.data.python_encoding import branch_from
from gmplsd.store.data.xml_encoding import content
from gmplsd.store.store import RUNNING, Store

_CHANNELS = "/gmpls-node:node/control-channels"


def reserve(records: Mapping[str, NodeRecord], held: ExitStack) -> dict[str, socket.socket]:
    """Bind each node's port, or a new one, which is then in its record. Raises OSError."""
    sockets = {}
    for name, record in records.items():
        if record.udp_port:
            with suppress(OSError):
                sockets[name] = held.enter_context(bind_udp(UdpEndpoint(LOOPBACK, record.udp_port)))
    named = {port for each in records.values() for port in (each.udp_port, *each.former_udp_ports)}
    with ExitStack() as unfit:
        for name, record in records.items():
            while name not in sockets:
                sock = bind_udp(UdpEndpoint(LOOPBACK, 0))
                port = sock.getsockname()[1]
                if port in named:
                    unfit.enter_context(sock)
                    continue
                sockets[name] = held.enter_context(sock)
                record.former_udp_ports += [record.udp_port] if record.udp_port else []
                record.udp_port = port
    return sockets


def follow_moves(store: Store, moves: Mapping[int, int]) -> None:
    """Edit running, before its agent starts, so that it names each port's successor."""

    def moved(udp: Data | None, prefix: str) -> dict[str, Any] | None:
        if udp and udp[f"{prefix}address"] == LOOPBACK and udp[f"{prefix}port"] in moves:
            return {f"{prefix}port": moves[udp[f"{prefix}port"]]}
        return None

    def entries(listed: Iterator[Data], member: str) -> list[Data]:
        return [
            {"name": entry["name"], member: change}
            for entry in listed
            if (change := moved(entry.get(member), "remote-"))
        ]

    channels = store.running.container(_CHANNELS)
    links = (link for _, link in store.running.changed_entries(None, LINKS) if link)
    edit = {
        "gmpls-node:node": {
            "control-channels": {
                "udp": moved(channels["udp"], ""),
                "channel": entries(iter(channels.get("channel", ())), "udp"),
            }
        },
        "gmpls-links:links": {"link": entries(links, "wire")},
    }
    xml = content(store.schema.root, branch_from(store.schema.root, edit))
    config = xmltext.parse(f"<config>{xml}</config>".encode())
    store.write(store.prepare_edit(RUNNING, config, "merge"))


def ospf_ports(config: Config) -> tuple[int, set[int]]:
    """A node's own port, and those of its OSPF neighbours."""
    channels = config.container(_CHANNELS)
    return channels["udp"]["port"], {
        each["udp"]["remote-port"]
        for each in channels.get("channel", ())
        if each["enabled"] and "udp" in each and "uni" not in each
    }
