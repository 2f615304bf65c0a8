"""The MPLS side of a router, on a raw socket. It is written from RFC 791, 792 and 3032 alone."""

import json
import socket
import struct
from typing import NamedTuple

IPV4, MPLS = 0x0800, 0x8847
ECHO_REPLY, ECHO = 0, 8


class Label(NamedTuple):
    value: int
    ttl: int
    tc: int = 0


class Frame(NamedTuple):
    to: str
    sender: str
    labels: list[Label]
    packet: bytes

    def encode(self):
        head = bytes.fromhex((self.to + self.sender).replace(":", ""))
        head += (MPLS if self.labels else IPV4).to_bytes(2)
        for depth, (value, ttl, tc) in enumerate(self.labels, 1):
            head += (value << 12 | tc << 9 | (depth == len(self.labels)) << 8 | ttl).to_bytes(4)
        return head + self.packet


def mac(machine, interface):
    return json.loads(machine.ip(f"-json link show {interface}"))[0]["address"]


def checksum(data):
    return (0xFFFF - (int.from_bytes(data) % 0xFFFF or 0xFFFF)).to_bytes(2)


def echo(source, destination, ttl, tos=0):
    """An IP packet with an ICMP echo request."""
    body = b"\0\1\0\1" + bytes(range(32))
    icmp = bytes([ECHO, 0]) + checksum(bytes([ECHO, 0]) + body) + body
    start = struct.pack("!BBHHHBB", 0x45, tos, 20 + len(icmp), 7, 0, ttl, socket.IPPROTO_ICMP)
    addresses = socket.inet_aton(source) + socket.inet_aton(destination)
    return start + checksum(start + addresses) + addresses + icmp


class Tap:
    """On a machine's interface. It passes over ARP, and over what the machine itself sends."""

    def __init__(self, machine, interface):
        with machine.entered():
            self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self._socket.bind((interface, 3))
        self._socket.settimeout(10)

    def close(self):
        self._socket.close()

    def send(self, frame):
        self._socket.send(frame.encode())

    def receive(self):
        while True:
            data, (_, _, direction, *_) = self._socket.recvfrom(9999)
            kind, rest, labels = int.from_bytes(data[12:14]), data[14:], []
            if direction != socket.PACKET_OUTGOING and kind in (IPV4, MPLS):
                break
        is_bottom = kind == IPV4
        while not is_bottom:
            entry, rest = int.from_bytes(rest[:4]), rest[4:]
            labels.append(Label(entry >> 12, entry & 0xFF, entry >> 9 & 7))
            is_bottom = entry & 0x100
        return Frame(data[:6].hex(":"), data[6:12].hex(":"), labels, rest)
