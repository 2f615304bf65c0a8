"""Paths as RESTCONF and YANG Patch write them (RFC 8040 section 3.5.3)."""

from urllib.parse import quote

from gmplsd.store.schema.nodes import Path


def resource_identifier(path: Path) -> str:
    steps = (
        node.member + (f"={','.join(quote(text, safe='') for text in key)}" if key else "")
        for node, key in path
    )
    return "/" + "/".join(steps)
