"""The whole names of a bridge's ports, which OpenFlow cuts to 15 bytes.

They come from the control socket of ovs-vswitchd. The database has them too, but whoever may read
it there may also rewrite it, so a deployment keeps the agent out.
"""

import asyncio
import json
import logging
import re
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

from gmplsd.ovs.openflow import SwitchPort

log = logging.getLogger(__name__)

_CUT_AT = 15
_PATIENCE = 10.0
_REQUEST = json.dumps({"id": 0, "method": "dpif/show", "params": []}).encode()
_PORT = re.compile(r"    (.+?) (\d+)/(?:\d+|none):")  # its name, and its two numbers


async def by_name(listed: list[tuple[bytes, SwitchPort]], socket: Path) -> dict[str, SwitchPort]:
    """`socket` is the bridge's own. Raises OSError."""
    whole: dict[int, str] = {}
    if any(len(name) == _CUT_AT for name, _ in listed):
        whole = _read(await _show(socket.parent), socket.stem)
    uses = Counter(name for name, _ in listed)
    ports = {}
    for name, port in listed:
        if len(name) == _CUT_AT and whole.get(port.number, "").encode().startswith(name):
            ports[whole[port.number]] = port
        elif uses[name] == 1:
            ports[name.decode(errors="replace")] = port
    return ports


async def _show(directory: Path) -> str:
    cause = "there is none"
    for path in directory.glob("ovs-vswitchd.*.ctl"):  # a killed switch leaves its own behind
        try:
            reader, writer = await asyncio.open_unix_connection(str(path))
        except OSError as error:
            cause = error.strerror or str(error)
            continue
        with closing(writer):
            writer.write(_REQUEST)
            return await _result(reader)
    message = "port names over %d bytes need the socket %s/ovs-vswitchd.PID.ctl: %s"
    log.warning(message, _CUT_AT, directory, cause)
    return ""


async def _result(reader: asyncio.StreamReader) -> str:
    received = b""
    with suppress(TimeoutError):
        async with asyncio.timeout(_PATIENCE):
            while more := await reader.read(1 << 20):
                received += more
                with suppress(ValueError):  # JSON-RPC has no framing: more is to come
                    return json.loads(received).get("result") or ""
    raise ConnectionError("it does not give the names of its ports")


def _read(shown: str, bridge: str) -> dict[int, str]:
    names = {}
    for line in shown.partition(f"\n  {bridge}:\n")[2].split("\n"):
        if not line.startswith("    "):
            break
        if found := _PORT.match(line):
            names[int(found[2])] = found[1]
    return names
