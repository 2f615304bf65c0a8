"""A lab's directory: what lets it resume, and the files that it publishes for clients."""

import fcntl
import json
import os
import re
import secrets
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from gmplsd.runtime.errors import StartError

FORMAT = 1


@dataclass
class NodeRecord:
    directory: str  # below nodes/
    netconf_port: int = 0
    udp_port: int = 0
    # While a move to a new port is under way, configurations may still name these.
    former_udp_ports: list[int] = field(default_factory=list)
    restconf_port: int = 0


@dataclass
class LabRecord:
    digest: str  # of the first configurations
    password: str
    nodes: dict[str, NodeRecord]

    @classmethod
    def new(cls, digest: str, names: Iterable[str]) -> "LabRecord":
        record = cls(digest, secrets.token_hex(12), {})
        taken = set()
        for number, name in enumerate(names, 1):
            letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            directory = re.sub(r"[^\w-]", "_", letters)[:60]
            if not directory or directory.lower() in taken:  # some file systems ignore case
                directory += f".{number}"
            taken.add(directory.lower())
            record.nodes[name] = NodeRecord(directory)
        return record


@dataclass(frozen=True)
class Access:
    """How to reach one node of a running lab."""

    host: str
    port: int
    username: str
    password: str = field(repr=False)
    router_id: str
    host_key: str  # as in known_hosts: the type, then base64
    restconf: str | None = None  # the URL of its root resource, if the lab serves RESTCONF


class LabDirectory:
    """Held by one process, until `close`. Raises StartError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.inventory = path / "inventory.json"
        self.known_hosts = path / "known_hosts"
        self._record = path / "lab-state.json"
        for file in (self.inventory, self.known_hosts):
            if os.path.lexists(file) and not os.path.lexists(self._record):
                raise StartError(f"{file} is not a lab's, and would be overwritten")
        try:
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Not the directory itself: `gmplsd run` would wait for that lock, if given this path.
            self._lock = os.open(path / "lab.lock", os.O_WRONLY | os.O_CREAT, 0o600)
        except OSError as error:
            cause = "it is a file" if path.is_file() else error.strerror
            raise StartError(f"cannot use {path} for a lab: {cause}") from None
        try:
            self._claim()
        except BaseException:
            os.close(self._lock)
            raise

    def node(self, record: NodeRecord) -> Path:
        return self.path / "nodes" / record.directory

    def load(self, names: Collection[str]) -> LabRecord | None:
        """None if no lab has run here. One with other nodes than `names` is refused."""
        try:
            saved = json.loads(self._record.read_bytes())
            if saved["format"] != FORMAT:
                raise StartError(
                    f"{self._record} has format {saved['format']}, and this release reads format "
                    f"{FORMAT}: run the release that wrote it"
                )
            nodes = {name: NodeRecord(**each) for name, each in saved["nodes"].items()}
            record = LabRecord(saved["digest"], saved["password"], nodes)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise StartError(f"{self._record} is damaged: {error}") from None
        if odd := sorted(nodes.keys() ^ set(names)):
            has = "has a" if odd[0] in nodes else "has no"
            raise StartError(
                f"{self.path} holds another lab, which {has} node {odd[0]!r}: "
                "use a new directory, or delete this one"
            )
        return record

    def save(self, record: LabRecord) -> None:
        self._write(self._record, _json({"format": FORMAT, **asdict(record)}))

    def publish(self, nodes: dict[str, Access]) -> None:
        """The inventory comes last: once it exists, all is ready."""
        lines = (f"[{each.host}]:{each.port} {each.host_key}\n" for each in nodes.values())
        self._write(self.known_hosts, "".join(lines))
        listed = {
            name: {
                key.replace("_", "-"): value
                for key, value in asdict(access).items()
                if value is not None
            }
            for name, access in nodes.items()
        }
        self._write(self.inventory, _json({"nodes": listed}))

    def close(self) -> None:
        self._withdraw()
        os.close(self._lock)

    def _claim(self) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StartError(f"a lab is already running in {self.path}") from None
        self._withdraw()  # after a crash it is still there

    def _withdraw(self) -> None:
        try:
            self.inventory.unlink(missing_ok=True)
        except OSError as error:
            raise StartError(f"cannot remove {self.inventory}: {error.strerror}") from None

    def _write(self, file: Path, text: str) -> None:
        draft = file.with_name(file.name + ".new")
        try:
            draft.unlink(missing_ok=True)
            draft.touch(mode=0o600)
            with draft.open("w", encoding="utf-8") as out:
                out.write(text)
                out.flush()
                os.fsync(out.fileno())
            draft.replace(file)
            _sync(self.path)
        except OSError as error:
            raise StartError(f"cannot write {file}: {error.strerror}") from None


def _sync(directory: Path) -> None:
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _json(value: object) -> str:
    return json.dumps(value, indent=2) + "\n"
