"""Whether each node of a lab would accept its first configuration."""

import random
from contextlib import closing

from gmplsd.lab.config import blame, node_configs
from gmplsd.lab.topology import Lab
from gmplsd.netconf.server import Server
from gmplsd.northbound.agent import MODULES, Agent
from gmplsd.runtime.clock import now
from gmplsd.runtime.host import SocketHost
from gmplsd.runtime.journal import FabricTables
from gmplsd.store.api import DataError


async def check_lab(lab: Lab) -> None:
    """Raises FileError. No file is written and no socket opened."""
    ports = {name: number for number, name in enumerate(lab.nodes, 1)}
    for name, config in node_configs(lab, ports).items():
        try:
            with closing(Server(MODULES, None, config)) as server:
                agent = Agent(SocketHost(FabricTables()), server.notify, now, random.Random())
                agent.check(None, server.store.running)
        except DataError as error:
            raise blame(lab, name, error) from None
