"""How to reach an agent, and a lab's inventory of those."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from gmplsd.client.errors import ClientError


@dataclass(frozen=True)
class Endpoint:
    name: str
    host: str
    port: int
    username: str
    known_hosts: Path
    password: str | None = field(default=None, repr=False)
    key: Path | None = None
    router_id: str | None = None  # known in a lab


def read_inventory(directory: Path) -> dict[str, Endpoint]:
    """The nodes of the lab that runs in `directory`, which may also be its inventory.json."""
    file = directory if directory.is_file() else directory / "inventory.json"
    try:
        return {
            name: Endpoint(
                name,
                node["host"],
                int(node["port"]),
                node["username"],
                file.with_name("known_hosts"),
                node["password"],
                router_id=node["router-id"],
            )
            for name, node in json.loads(file.read_bytes())["nodes"].items()
        }
    except (FileNotFoundError, NotADirectoryError):
        raise ClientError(
            f"no lab is up in {directory}; start one with: gmplsd lab up FILE --dir {directory}"
        ) from None
    except OSError as error:
        raise ClientError(f"cannot read {file}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise ClientError(f"{file} is not the inventory of a lab") from None
