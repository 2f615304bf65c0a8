"""The configuration that an agent starts from while it has stored none."""

import re
from collections.abc import Mapping

from gmplsd.store import xmltext
from gmplsd.store.api import Data, DataError
from gmplsd.store.data.python_encoding import branch_from
from gmplsd.store.data.xml_encoding import content
from gmplsd.store.schema.nodes import Node
from gmplsd.store.xmltext import BASE, Element

# XML (top-level nodes, bare or inside `<config>` or `<data>`), or data by top-level `module:name`.
InitialConfig = str | bytes | Mapping[str, Data] | None

_PROLOG = re.compile(rb"\A(\xef\xbb\xbf)?\s*(<\?xml\s[^>]*>)?")
_WRAPPERS = {(namespace, name) for namespace in ("", BASE) for name in ("config", "data")}


def as_element(top: Node, first: InitialConfig) -> Element:
    """An element whose children are the top-level nodes. Their values are not yet checked."""
    if isinstance(first, Mapping):
        try:
            first = content(top, branch_from(top, first))
        except ValueError as error:
            raise DataError("bad-element", str(error)) from error
    text = first.encode() if isinstance(first, str) else first or b""
    # The prolog leaves its line ends, so that the line numbers of errors stay true.
    text = _PROLOG.sub(lambda prolog: b"\n" * prolog[0].count(b"\n"), text)
    config = xmltext.parse(b"<config>%b</config>" % text)
    return config[0] if len(config) == 1 and xmltext.split(config[0]) in _WRAPPERS else config
