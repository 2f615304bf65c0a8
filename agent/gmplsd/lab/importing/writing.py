"""A lab file as people write them: one line for each node, link and tunnel."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import yaml


def as_yaml(lab: Mapping[str, Any], comments: Iterable[str]) -> str:
    printable = ("".join(filter(str.isprintable, comment)) for comment in comments)
    lines = [f"# {line}" for comment in printable for line in textwrap.wrap(comment, 96)]
    lines += [f"name: {_flow(lab['name'])}", "nodes:"]
    lines += [f"  {_flow(name)}: {_flow(node)}" for name, node in lab["nodes"].items()]
    for key in ("links", "tunnels"):
        if lab[key]:
            lines += [f"{key}:", *(f"  - {_flow(entry)}" for entry in lab[key])]
    return "\n".join(lines) + "\n"


def _flow(value: object) -> str:
    text = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=math.inf
    )
    return text.strip()[1:-1]
