"""From a published network to a lab file."""

import re
from pathlib import PurePath

from gmplsd.files.text import FileError, decode_text, parse_xml
from gmplsd.lab.importing import gml, graphml, nodelink, sndlib
from gmplsd.lab.importing.design import Wishes, design
from gmplsd.lab.importing.network import Network
from gmplsd.lab.importing.tidy import tidy
from gmplsd.lab.importing.writing import as_yaml
from gmplsd.store.xmltext import split

__all__ = ["Wishes", "convert"]


def convert(content: bytes, filename: str, wishes: Wishes) -> tuple[str, list[str]]:
    """The lab file, and what was assumed. Raises FileError."""
    network = Network(filename)
    _read(content, network)
    if not network.sites:
        raise FileError(filename, None, "it has no nodes")
    if wishes.demands and not network.demands:
        raise FileError(filename, None, "it has no demands; leave out --demands")
    network.name = network.name or PurePath(filename).stem
    tidy(network, keep_demands=wishes.demands)
    lab = design(network, wishes)
    return as_yaml(lab, [f"From {PurePath(filename).name}.", *network.notes]), network.notes


def _read(content: bytes, network: Network) -> None:
    """The content tells the format: people give these files all kinds of extensions."""
    try:
        text = decode_text(content, network.filename).lstrip(" \t")
    except FileError:
        if b"\0" in content or content.lstrip().startswith((b"<", b"{")):
            raise
        text = decode_text(content.decode("latin-1"), network.filename)
        network.notes.append("The file is not UTF-8, and was read as ISO 8859-1.")
    start = text.lstrip()
    if start.startswith("<"):
        root = parse_xml(start if start.startswith("<?xml") else text, network.filename)
        readers = {"graphml": graphml.read, "network": sndlib.read_xml}
        if reader := readers.get(split(root)[1]):
            return reader(root, network)
    elif start.startswith("{"):
        return nodelink.read(text, network)
    elif re.search(r"^[^\S\n]*NODES\s*\(", text, re.MULTILINE):
        return sndlib.read_native(text, network)
    elif re.search(r"\bgraph\s*\[", text):
        return gml.read(text, network)
    cause = "this is not SNDlib's native text or XML, nor GraphML, GML or node-link JSON"
    raise FileError(network.filename, None, cause)
