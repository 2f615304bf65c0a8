"""GML. Topology Zoo's has repeated labels and undeclared parallel edges, which networkx refuses."""

import html
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from gmplsd.lab.importing.network import Network

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_REFERENCE = re.compile(r"&#?\w{1,32};")
_MOST_LEVELS = 256


class _Pair(NamedTuple):
    key: str
    value: "str | list[_Pair]"
    line: int


def read(text: str, network: Network) -> None:
    graph = next((pair for pair in _parse(text, network) if pair.key == "graph"), None)
    if graph is None or isinstance(graph.value, str):
        return
    about = _attributes(graph)
    network.name = str(about.get("Network") or about.get("name") or about.get("label") or "")
    network.directed = about.get("directed") == "1"
    for pair in graph.value:
        given = _attributes(pair)
        if pair.key == "node":
            box = given.pop("graphics", {})
            network.add_node(given.get("id"), given, pair.line, (box.get("x"), box.get("y")))
        elif pair.key == "edge":
            network.add_edge((given.get("source"), given.get("target")), given, pair.line)


def _attributes(holder: _Pair) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for pair in holder.value if isinstance(holder.value, list) else ():
        if pair.key == "pos":  # networkx repeats the key for each item of a list
            found.setdefault("pos", []).append(pair.value)
        elif pair.key == "graphics":
            inner = pair.value if isinstance(pair.value, list) else []
            found["graphics"] = {each.key: each.value for each in inner}
        elif isinstance(pair.value, str):
            found[pair.key] = pair.value
    return found


def _parse(text: str, network: Network) -> list[_Pair]:
    top: list[_Pair] = []
    unclosed: list[tuple[list[_Pair], int]] = []  # each with the list that holds it
    pairs, tokens = top, _tokens(text, network)
    for key, line in tokens:
        if key == "]" and unclosed:
            pairs, _ = unclosed.pop()
            continue
        value, _ = next(tokens, ("]", line))
        if key[0] in '[]"' or value == "]":
            raise network.error(line, f"expected a key and its value at {key[:40]!r}")
        if value == "[":
            inner: list[_Pair] = []
            if len(unclosed) >= _MOST_LEVELS:
                cause = f"it is nested too deeply: the limit is {_MOST_LEVELS} levels"
                raise network.error(line, cause)
            pairs.append(_Pair(key, inner, line))
            unclosed.append((pairs, line))
            pairs = inner
        else:
            plain = _REFERENCE.sub(lambda found: html.unescape(found[0]), value.strip('"'))
            pairs.append(_Pair(key, plain, line))
    if unclosed:
        raise network.error(unclosed[-1][1], "this [ is never closed")
    return top


def _tokens(text: str, network: Network) -> Iterator[tuple[str, int]]:
    line, counted = 1, 0
    for token in _TOKEN.finditer(text):
        line, counted = line + text.count("\n", counted, token.start()), token.start()
        if token[0].count('"') == 1 and token[0][0] == '"':
            raise network.error(line, "this quotation mark is never closed")
        if token[0][0] != "#":
            yield token[0], line
