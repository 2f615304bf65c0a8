"""Whether each node of a lab would accept its first configuration."""

from gmplsd.lab.config import blame, node_configs
from gmplsd.lab.topology import Lab
from gmplsd.runtime.element import check_config
from gmplsd.store.api import DataError


async def check_lab(lab: Lab) -> None:
    """Raises FileError."""
    ports = {name: number for number, name in enumerate(lab.nodes, 1)}
    for name, config in node_configs(lab, ports).items():
        try:
            check_config(config)
        except DataError as error:
            raise blame(lab, name, error) from None
