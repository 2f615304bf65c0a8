"""Each link of a lab as one of its nodes sees it: with a name and identifiers."""

from dataclasses import dataclass, field

from gmplsd.files.names import UnusedNames
from gmplsd.lab.topology import End, Lab, Link


@dataclass(eq=False)
class Attachment:
    link: Link
    end: End
    local_id: int
    name: str = ""
    component_ids: range = range(0)
    far: "Attachment" = field(init=False, repr=False)


def attachments(lab: Lab) -> dict[str, list[Attachment]]:
    """By node, in file order."""
    by_node: dict[str, list[Attachment]] = {name: [] for name in lab.nodes}
    for link in lab.links:
        near, far = (Attachment(link, end, len(by_node[end.node]) + 1) for end in link.ends)
        near.far, far.far = far, near
        by_node[near.end.node].append(near)
        by_node[far.end.node].append(far)
    for own in by_node.values():
        _name(own)
        next_id = len(own) + 1
        for each in own:
            each.component_ids = range(next_id, next_id + each.link.components)
            next_id = each.component_ids.stop
    return by_node


def _name(own: list[Attachment]) -> None:
    # A neighbour called x1-2 keeps `to-x1-2`, and a second link to x1 takes the next number.
    taken = {f"to-{each.far.end.node}" for each in own}
    unused, seen = UnusedNames(taken), set()
    for each in own:
        each.name = first = f"to-{each.far.end.node}"
        if first in seen:
            each.name = unused.like(first)
        seen.add(first)
        taken.add(each.name)
