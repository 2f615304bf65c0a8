"""Entity-tags, timestamps and the conditions on them (RFC 8040 section 3.4.1, RFC 7232)."""

import hashlib
import re
from email.utils import formatdate, mktime_tz, parsedate_tz
from functools import lru_cache

from gmplsd.management.encodings import Encoding
from gmplsd.management.server import ManagementServer
from gmplsd.restconf.errors import HttpError
from gmplsd.restconf.messages import Request
from gmplsd.restconf.paths import node_at
from gmplsd.restconf.selection import select
from gmplsd.store.data.xml_encoding import pieces, render
from gmplsd.store.nacm.access import Access
from gmplsd.store.read.cursor import View
from gmplsd.store.schema.nodes import Kind, Path
from gmplsd.store.store import DATASTORES

_TAG = re.compile(r'(W/)?"([0-9a-f]+)-(xml|json)"')
_CONDITIONS = ("if-match", "if-unmodified-since", "if-none-match", "if-modified-since")


class Versions:
    """When each datastore last changed."""

    def __init__(self, server: ManagementServer) -> None:
        self._store = server.store
        self._now = server.resources.clock.now
        self._seen = {name: (self._store.tree(name), self._now()) for name in DATASTORES}

    def look(self) -> None:
        for name, (root, _) in self._seen.items():
            if (present := self._store.tree(name)) is not root:
                self._seen[name] = present, self._now()

    def of(self, datastore: str, path: Path, access: Access) -> "Version":
        self.look()
        root, modified = self._seen[datastore]
        return Version(View(self._store.schema, root, access=access), path, int(modified))


class Version:
    """The configuration of one resource at one moment.

    Its entity-tag is a digest of what the user may read there, so it tells nothing of the rest.
    """

    def __init__(self, view: View, path: Path, modified: int) -> None:
        self._view = view
        self._path = path
        self._modified = modified
        self._digests: dict[Path, str | None] = {}

    def headers(self, encoding: Encoding) -> dict[str, str]:
        headers = {"Last-Modified": _date(self._modified)}
        if digest := self._digest(self._path):
            headers["ETag"] = f'"{digest}-{encoding.value}"'
        return headers

    def check(self, request: Request, encoding: Encoding | None = None) -> bool:
        """RFC 7232 section 6. False if a read in `encoding` is to get 304. Raises for 412."""
        match, unmodified, none_match, modified = map(request.headers.get, _CONDITIONS)
        if match is not None:
            # While the datastore's tag holds, so does that of each resource in it.
            scopes = (self._path,) if match.strip() == "*" else (self._path, ())
            if not any(self._matches(match, path, None, weak=False) for path in scopes):
                raise _failed("If-Match")
        elif (since := _time(unmodified)) is not None and self._modified > since:
            raise _failed("If-Unmodified-Since")
        if none_match is not None:
            is_known = self._matches(none_match, self._path, encoding, weak=True)
            if is_known and encoding is None:
                raise _failed("If-None-Match")
            return not is_known
        return encoding is None or (since := _time(modified)) is None or self._modified > since

    def _matches(self, header: str, path: Path, encoding: Encoding | None, *, weak: bool) -> bool:
        if (digest := self._digest(path)) is None:
            return False
        return header.strip() == "*" or any(
            given == digest and (weak or not is_weak) and encoding in (None, Encoding(suffix))
            for is_weak, given, suffix in _TAG.findall(header)
        )

    def _digest(self, path: Path) -> str | None:
        """None if there is no such configuration."""
        if path not in self._digests:
            node, value = node_at(self._view.schema, path), select(self._view, path)
            if value is None:
                return None
            is_container = node.kind is Kind.CONTAINER
            parts = pieces(node, value) if is_container else [render(node, value).encode()]
            # A page of a list keeps its bytes, and they keep their hash, so a long list is cheap.
            summary = repr([(len(part), hash(part)) for part in parts]).encode()
            self._digests[path] = hashlib.blake2b(summary, digest_size=12).hexdigest()
        return self._digests[path]


@lru_cache(maxsize=len(DATASTORES))
def _date(time: int) -> str:
    return formatdate(time, usegmt=True)


def _time(header: str | None) -> int | None:
    """A date that cannot be read is no condition (RFC 7232 section 3.3)."""
    try:
        parts = parsedate_tz(header) if header else None
        return None if parts is None else mktime_tz(parts)
    except (ValueError, OverflowError):
        return None


def _failed(header: str) -> HttpError:
    return HttpError(412, "operation-failed", f"the condition {header} does not hold")
