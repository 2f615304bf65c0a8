"""The algorithms of SSH, and a first key exchange that waits for the client's offer."""

import asyncio
from inspect import isawaitable
from typing import Any

import asyncssh
from asyncssh.constants import MSG_KEXINIT
from asyncssh.packet import PacketDecodeError, SSHPacket

from gmplsd.netconf.host_keys import ED25519, SHA1_SIGNATURES, HostKeys
from gmplsd.store.persistence.state_directory import StateError

_PATIENCE = 2.0  # seconds; a client that waits for our offer is then offered Ed25519
_COOKIE_SIZE = 16
_SHA1_HINT = "; --ssh-sha1 allows SHA-1"


def algorithms(*, sha1: bool) -> dict[str, str]:
    """As changes to asyncssh's defaults. Compression would cost each connection 300 KB."""
    if sha1:
        return {"kex_algs": "+diffie-hellman-group-exchange-sha1", "compression_algs": "none"}
    return {
        "kex_algs": "-*sha1*",
        "mac_algs": "-*sha1*",
        "signature_algs": "-*ssh-rsa,*ssh-dss",
        "compression_algs": "none",
    }


def refuse_sha1(key: asyncssh.SSHKey) -> None:
    """`signature_algs` is only announced: asyncssh would take any signature from a user's key."""
    key.all_sig_algorithms = key.all_sig_algorithms - SHA1_SIGNATURES


def explain(error: Exception | None) -> str:
    """Why a connection ended before its log-in. The client's own words are part of it."""
    if error is None or isinstance(error, asyncssh.ConnectionLost | ConnectionError):
        return "the client hung up"
    cause = str(error)
    offered = cause.rpartition(" received ")[2].split(",")
    has_sha1 = any("sha1" in each or each == "ssh-rsa" for each in offered)
    hint = _SHA1_HINT if has_sha1 and isinstance(error, asyncssh.KeyExchangeFailed) else ""
    return repr(cause[:2000]) + hint


class FirstExchange:
    """Holds our SSH_MSG_KEXINIT back until the client's says which host keys it can check.

    asyncssh has no hook for that, so this stands in for two of the connection's methods, once.
    """

    def __init__(self, connection: Any, keys: HostKeys) -> None:
        self._connection = connection
        self._keys = keys
        self._is_offered = False
        self._timer: asyncio.TimerHandle | None = None
        self._connection._send_kexinit = self._wait
        self._connection.process_packet = self._process

    def cancel(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def _wait(self) -> None:
        del self._connection._send_kexinit
        loop = asyncio.get_running_loop()
        self._timer = loop.call_later(_PATIENCE, self._offer, [ED25519], self._keys.main)

    def _offer(self, names: list[bytes], key: asyncssh.SSHKey) -> None:
        (pair,) = asyncssh.load_keypairs([key])  # its own, since a pair remembers its algorithm
        self._is_offered = True
        self._connection._server_host_keys = dict.fromkeys(names, pair)
        self._connection._server_host_key_algs = names
        self._connection._send_kexinit()

    def _process(self, kind: int, number: int, packet: SSHPacket) -> Any:
        connection = self._connection
        if kind != MSG_KEXINIT:
            return type(connection).process_packet(connection, kind, number, packet)
        self.cancel()
        del connection.process_packet
        offer = SSHPacket(packet.get_remaining_payload())
        offer.get_bytes(_COOKIE_SIZE)
        offer.get_namelist()  # the methods of key exchange
        return self._answer(list(offer.get_namelist()), number, packet)

    async def _answer(self, wanted: list[bytes], number: int, packet: SSHPacket) -> None:
        connection, keys = self._connection, self._keys
        if not self._is_offered:
            name = keys.choose(wanted, connection.get_extra_info("client_version"))
            if name is None:
                self._offer(keys.algorithms, keys.main)  # for the client's own message
                ours, theirs = (b",".join(each) for each in (keys.algorithms, wanted))
                cause = b"No matching host key algorithm found, sent %b and received %b"
                raise asyncssh.KeyExchangeFailed((cause % (ours, theirs)).decode(errors="replace"))
            try:
                self._offer([name], await asyncio.shield(keys.key_for(name)))
            except StateError as error:
                raise asyncssh.KeyExchangeFailed("The host key is not available") from error
        try:
            if isawaitable(result := connection.process_packet(MSG_KEXINIT, number, packet)):
                await result
        except PacketDecodeError as error:
            raise asyncssh.ProtocolError(str(error)) from None
