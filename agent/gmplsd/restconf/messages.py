"""A request and its reply, apart from the HTTP library, and their media types (section 5.2)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

from gmplsd.management.encodings import Encoding
from gmplsd.management.pieces import Piece
from gmplsd.restconf.errors import HttpError
from gmplsd.store.data.json_encoding import dumps

if TYPE_CHECKING:
    from gmplsd.restconf.session import RestconfSession

ROOT = "/restconf"
DATA = {each: f"application/yang-data+{each.value}" for each in Encoding}
PATCH = {each: f"application/yang-patch+{each.value}" for each in Encoding}
# Many tools send the generic types unless they are told otherwise.
_GENERIC = {each: f"application/{each.value}" for each in Encoding}
_ENCODINGS = {name: each for names in (DATA, PATCH, _GENERIC) for each, name in names.items()}


@dataclass
class Request:
    method: str
    path: str  # still percent-encoded, as is the query
    query: str
    headers: Mapping[str, str]  # by their names in lower case
    origin: str  # https://HOST:PORT, as the client knows us
    body: bytes = b""

    @property
    def media_type(self) -> str:
        return self.headers.get("content-type", "").partition(";")[0].strip().lower()

    @property
    def is_yang_patch(self) -> bool:
        return self.method == "PATCH" and self.media_type in PATCH.values()

    def body_encoding(self) -> Encoding:
        known = [*DATA.values(), *(PATCH.values() if self.method == "PATCH" else ())]
        if self.media_type not in (*known, *_GENERIC.values()):
            message = f'Content-Type is one of {", ".join(known)}, not "{self.media_type}"'
            raise HttpError(415, "invalid-value", message)
        if self.headers.get("content-encoding", "identity").lower() != "identity":
            raise HttpError(415, "invalid-value", "the body must not be compressed")
        return _ENCODINGS[self.media_type]

    def reply_encoding(self) -> Encoding:
        encoding = self.error_encoding()
        self.require_acceptance(DATA[encoding], _GENERIC[encoding], offered=tuple(DATA.values()))
        return encoding

    def error_encoding(self) -> Encoding:
        """The one that the client prefers; else that of its request; else JSON."""
        own, accept = _ENCODINGS.get(self.media_type, Encoding.JSON), self.headers.get("accept", "")
        if "text/html" in accept and "*/*" in accept and "yang-data" not in accept:
            return own  # a browser asks for application/xml, yet would save our XML and not show it
        return max(Encoding, key=lambda e: (self._quality(DATA[e], _GENERIC[e]), e is own))

    def require_acceptance(self, *media_types: str, offered: tuple[str, ...] = ()) -> None:
        if not self._quality(*media_types)[0]:
            message = f"Accept must allow {' or '.join(offered or media_types[:1])}"
            raise HttpError(406, "invalid-value", message)

    def _quality(self, *media_types: str) -> tuple[float, int]:
        return _quality(self.headers.get("accept") or "*/*", media_types)


@dataclass
class Reply:
    status: int
    headers: dict[str, str] = field(default_factory=dict)
    pieces: list[Piece] = field(default_factory=list)
    events: "RestconfSession | None" = None  # its notifications are the body

    @classmethod
    def of(cls, encoding: Encoding, *, json: object, xml: str, status: int = 200) -> "Reply":
        text = xml if encoding is Encoding.XML else dumps(json) + "\n"
        return cls(status, {"Content-Type": DATA[encoding]}, [text.encode(errors="replace")])


@lru_cache(maxsize=32)
def _quality(accept: str, media_types: tuple[str, ...]) -> tuple[float, int]:
    """RFC 7231 section 5.3.2: the weight of the most specific range, and how specific it is."""
    ranges = ["*/*", media_types[0].partition("/")[0] + "/*", *reversed(media_types)]
    best = (-1, 0.0)
    for each in accept.lower().split(","):
        name, *parameters = (part.strip() for part in each.split(";"))
        if name in ranges:
            best = max(best, (ranges.index(name), _weight(parameters)))
    return best[1], best[0]


def _weight(parameters: list[str]) -> float:
    try:
        return next((min(1.0, float(p[2:])) for p in parameters if p.startswith("q=")), 1.0)
    except ValueError:
        return 0.0
