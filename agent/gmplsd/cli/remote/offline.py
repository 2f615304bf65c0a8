"""Whether a new agent would start with a configuration file."""

import random
from contextlib import closing

from gmplsd.files.config import ConfigFile
from gmplsd.netconf.server import Server
from gmplsd.northbound.agent import MODULES, Agent
from gmplsd.runtime.clock import now
from gmplsd.runtime.host import SocketHost
from gmplsd.runtime.journal import FabricTables
from gmplsd.store.api import DataError


async def check_config(config: ConfigFile) -> None:
    """Raises FileError. No file is written and no socket opened."""
    try:
        with closing(Server(MODULES, None, config.data)) as server:
            agent = Agent(SocketHost(FabricTables()), server.notify, now, random.Random())
            agent.check(None, server.store.running)
    except DataError as error:
        raise config.refusal(error) from None
