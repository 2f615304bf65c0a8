"""Graceful shutdown: asking the LSPs on a link to move (RFC 5817 section 4.2, RFC 5710)."""

from gmplsd.model.timers import Alarm
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.signalling import Signalling
from gmplsd.te.faults import Fault
from gmplsd.te.link import LocalLink, Member
from gmplsd.wire.rsvp import Error

_REMINDER = 5.0  # an LSP that had no other route may have one by then


class Drains:
    def __init__(self, signalling: Signalling) -> None:
        self._signalling = signalling
        self._asked: set[Member] = set()
        self._alarm = Alarm(signalling.context.timers, self._ask)

    def link_changed(self, link: LocalLink) -> None:
        for member in link.members:
            if not _is_draining(member):
                self._asked.discard(member)
            elif member not in self._asked:
                self._alarm.within(0)

    def _ask(self) -> None:
        links = self._signalling.context.links
        self._asked = {each for link in links for each in link.members if _is_draining(each)}
        for member in sorted(self._asked, key=lambda each: (each.link.name, each.data.name)):
            link = member.link
            is_whole = all(map(_is_draining, link.members))
            place = link.settings.ends.near if is_whole else member.ends.near
            fault = Fault(Error.LINK_MAINTENANCE, f"link {member.data.name} is draining", place)
            for user in [each for each in member.data.users if isinstance(each, Lsp)]:
                self._signalling.warn(user, fault)
        if self._asked:
            self._alarm.restart(_REMINDER)


def _is_draining(member: Member) -> bool:
    potential = member.link.potential
    return bool(member.data.users) and (member.data.drain or bool(potential and potential.drain))
