"""One agent in a process of its own."""

from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path

from gmplsd.files.config import parse_config
from gmplsd.files.text import read_file
from gmplsd.management.limits import MEMORY_CAP
from gmplsd.runtime.capture import Capture
from gmplsd.runtime.element import Element
from gmplsd.runtime.errors import StartError
from gmplsd.runtime.firstuser import make_first_user
from gmplsd.runtime.host import SocketHost
from gmplsd.runtime.journal import FabricTables
from gmplsd.runtime.logs import log_event
from gmplsd.runtime.systemd import report_ready
from gmplsd.runtime.transports import Transports
from gmplsd.store.api import DataError


@dataclass(frozen=True)
class Options:
    state_dir: Path
    config: Path | None
    address: str
    port: int
    pcap: Path | None
    from_startup: bool = False
    transports: Transports = Transports()
    metrics: tuple[str, int] | None = None


async def run_agent(options: Options, say: Callable[[str], None]) -> None:
    """Until it is cancelled."""
    first = None
    if options.config is not None:
        first = parse_config(read_file(options.config), str(options.config))
    async with AsyncExitStack() as held:
        element = None
        try:
            data = None if first is None else first.data
            element = Element(options.state_dir, data, options.from_startup, MEMORY_CAP)
            # The capture and the tables stay open until the element has stopped.
            beneath = await held.enter_async_context(AsyncExitStack())
            held.push_async_callback(element.stop)
            tables = FabricTables(element.directory)
            beneath.callback(tables.close)
            capture = None if options.pcap is None else Capture(options.pcap)
            if capture is not None:
                beneath.callback(capture.close)
            element.prepare(SocketHost(tables, capture), log_event)
        except DataError as error:
            if first is not None and (element is None or element.server.store.is_new):
                raise first.refusal(error) from None
            where = f"{options.state_dir} is refused at {error.path or '/'}"
            raise StartError(f"the configuration in {where}: {error.message}") from None

        if first is not None and not element.server.store.is_new:
            say(f"{options.state_dir} has a configuration, so {options.config} is not used.")
        if file := make_first_user(element.directory):
            say(f"Made the user admin. Its password is in {file}.")
        service = options.transports.ssh_service(element.server)
        listener = await element.listen(options.address, options.port, service)
        element.start()
        await options.transports.open(service, held, say)
        if options.metrics is not None:
            from gmplsd.runtime.metrics import serving_metrics

            port = await held.enter_async_context(serving_metrics(element.agent, *options.metrics))
            say(f"Serving metrics on {options.metrics[0]} port {port}")
        host = f"[{options.address}]" if ":" in options.address else options.address
        say(f"Host key: {listener.host_key}")
        say(status := f"Serving NETCONF on {host}:{listener.port}")
        await report_ready(status)
