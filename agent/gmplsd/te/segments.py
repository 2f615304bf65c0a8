"""Multi-access TE links (RFC 3630 sections 2.5.1, 2.5.2 and 2.5.4).

Such a link names the segment, by its designated router, and no node at a far end.
"""

from collections.abc import Iterable
from dataclasses import replace

from gmplsd.model.telink import Address, Interface, RouterId, TeLink

End = tuple[RouterId, Interface]

MOST_FANNED = 70_000  # edges of one topology; they grow with the square of a segment's routers


class Segments:
    """Who is on each segment, among the links of one IGP instance."""

    def __init__(self, links: Iterable[TeLink]) -> None:
        self._members: dict[Address, list[End]] = {}
        self._toward: dict[End, list[End]] = {}
        for link in links:
            near = link.local_node, link.near
            if link.multi_access:
                self._members.setdefault(link.remote_node, []).append(near)
            elif link.remote_addresses:
                self._toward.setdefault((link.remote_node, link.far), []).append(near)

    def far_ends(self, link: TeLink) -> list[End]:
        """The others on the segment, and any whose point-to-point link ends at this interface.

        This node's own links are of that kind in its graph.
        """
        members = self._members.get(link.remote_node, ())
        ends = {*members, *self._toward.get((link.local_node, link.near), ())}
        return sorted((each for each in ends if each[0] != link.local_node), key=str)


def onto_segment(link: TeLink, designated: Address) -> TeLink:
    return replace(link, multi_access=True, remote_node=designated, remote_addresses=())
