"""What an application gives to the store and the NETCONF server, and what it gets from them.

Data is plain Python, shaped like RFC 7951 JSON:

| YANG                     | Python                                                   |
| ------------------------ | -------------------------------------------------------- |
| container, list entry    | mapping by child name (`module:name` if augmented in)    |
| list, leaf-list          | sequence (any iterable, from the application)            |
| integer of any width     | int                                                      |
| boolean                  | bool                                                     |
| empty                    | True                                                     |
| decimal64                | Decimal                                                  |
| binary                   | bytes                                                    |
| union                    | as the member type that matches                          |
| all else                 | canonical str; an identity is `module:name`              |

From the application, a child that is None is absent. A schema path names the module where it
changes: `/gmpls-tunnels:tunnels/tunnel/state`.
"""

from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

Data = Mapping[str, Any]
Keys = tuple[Any, ...]


class DataError(Exception):
    """Data or a request is refused. The fields are those of `rpc-error` (RFC 6241 section 4.3)."""

    def __init__(
        self,
        tag: str,
        message: str,
        path: str | None = None,
        *,
        app_tag: str | None = None,
        info: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.tag = tag
        self.message = message
        self.path = path  # an instance identifier in RFC 7951 form; see `predicate`
        self.app_tag = app_tag
        self.info = info or {}


def predicate(key: str, value: object) -> str:
    """`[key='value']`, quoted so that any text stays text."""
    text = str(value)
    if "'" not in text:
        return f"[{key}='{text}']"
    if '"' not in text:
        return f'[{key}="{text}"]'
    parts = ', "\'", '.join(f"'{part}'" for part in text.split("'"))
    return f"[{key}=concat({parts})]"


class Config(Protocol):
    """One immutable version of a datastore. What it returns has the defaults filled in."""

    def container(self, path: str) -> Data:
        """A container that is in no list, with all that it holds. Absent, it has its defaults."""

    def changed(self, before: "Config | None", path: str) -> bool:
        """Whether anything at or below `path` may differ. True if there is no `before`."""

    def changed_entries(
        self, before: "Config | None", path: str
    ) -> Iterator[tuple[Keys, Data | None]]:
        """The entries of a list (in no other list) that differ; None for one that is gone.

        The cost follows the change. With no `before`, every entry is new. Entries may share their
        inner mappings. In a list of hundreds, the event loop may run before the next entry.
        """


@dataclass(frozen=True)
class Table:
    """A long state list, in place of a sequence. A read by key then costs one entry.

    A long read lets the event loop run between entries, so one may be gone when its turn comes.
    """

    keys: Callable[[], Iterable[Keys]]  # each in the order of the list's `key` statement
    entry: Callable[[Keys], Data | None]  # None if there is no such entry

    def __iter__(self) -> Iterator[Data]:
        return (data for keys in list(self.keys()) if (data := self.entry(keys)) is not None)


# Gives one `config false` node whose parent is configuration or the root. Its arguments are the
# key values of the list entries above that node, outermost first. None means absent.
StateProvider = Callable[..., Data | Iterable[Any] | str | int | None]

# Takes the validated input with its defaults; gives the output, or None for `<ok/>`.
RpcHandler = Callable[[Data], Awaitable[Data | None]]

# Takes the leaves of a notification, an RPC's input or an entry of state, as text. Gives the
# instance identifiers of the data that it is about. Only an access rule makes anyone call it.
Subjects = Callable[[Mapping[str, str]], Iterable[str]]


@dataclass(frozen=True)
class Modules:
    """The YANG modules that an application implements."""

    directory: Path  # searched before the IETF modules that pyang ships
    names: tuple[str, ...]
    features: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # Top-level `module:name` nodes that are configuration in their module, but that no one may
    # configure here. A state provider gives each, with this origin (RFC 8342 section 5.3.4).
    origins: Mapping[str, str] = field(default_factory=dict)
    # By the schema path of a notification, an RPC, a state list or a leaf in one. Whoever a rule
    # keeps from a subject does not get the notification, the RPC, the entry or the leaf.
    subjects: Mapping[str, Subjects] = field(default_factory=dict)
    # By the schema path of a list with one key: the other form in which a subject may give a key.
    aliases: Mapping[str, Callable[[str], str]] = field(default_factory=dict)


class Application(Protocol):
    """What a NETCONF server manages."""

    @property
    def state(self) -> Mapping[str, StateProvider]:
        """By schema path. A provider is called only if the reply can hold its node."""

    @property
    def rpcs(self) -> Mapping[str, RpcHandler]:
        """By `module:name`. A handler refuses by raising DataError."""

    def check(self, before: Config | None, after: Config) -> None:
        """Raise DataError if `after`, valid as YANG, breaks a rule that YANG cannot state.

        `before` has passed this check. Nothing may change here.
        """

    def apply(self, before: Config | None, after: Config) -> None:
        """Running is now `after`, checked and stored. At start, there is no `before`."""


# Sends the notification `module:name` to the NETCONF stream. The data is kept for replay, so it
# must not change afterwards, and its lists are sequences.
Notify = Callable[[str, Data], None]
