"""A fabric that is tables in the agent. It forwards probes, and no client traffic."""

from collections.abc import Iterable

from gmplsd.fabric.driver import CrossConnect, Done, Endpoint, Journal, Port
from gmplsd.model.labels import MPLS_LABELS, describe_label
from gmplsd.model.settings import FabricSettings
from gmplsd.model.switching import Switching


class SoftwareFabric:
    def __init__(self, settings: FabricSettings, journal: Journal | None = None) -> None:
        self._settings = settings
        self._journal = journal
        self._by_input: dict[Endpoint, CrossConnect] = {}
        # Only the LSPs of one trail may meet at an output: one is about to replace the other.
        self._by_output: dict[Endpoint, list[CrossConnect]] = {}
        for entry in journal.load() if journal else ():
            self._insert(entry)

    def configure(self, settings: FabricSettings) -> None:
        self._settings = settings

    def connect(self, entry: CrossConnect, done: Done) -> None:
        replaced = self._by_input.get(entry.input)
        refusal = self._refusal(entry, replaced)
        if refusal is None:
            if replaced is not None:
                self._delete(replaced)
            self._insert(entry)
            if self._journal:
                self._journal.added(entry)
        done(refusal)

    def disconnect(self, entry: CrossConnect) -> None:
        if self._by_input.get(entry.input) == entry:
            self._delete(entry)
            if self._journal:
                self._journal.removed(entry)

    def entries(self) -> Iterable[CrossConnect]:
        return self._by_input.values()

    def lookup(self, source: Endpoint) -> CrossConnect | None:
        return self._by_input.get(source)

    def _refusal(self, entry: CrossConnect, replaced: CrossConnect | None) -> str | None:
        if replaced is not None and replaced.trail != entry.trail:
            return f"{_name(entry.input)} is in use by {replaced.tunnel!r}"
        for other in self._by_output.get(entry.output, ()):
            if other.trail != entry.trail and not _is_reserved(entry.output):
                return f"{_name(entry.output)} is in use by {other.tunnel!r}"
        if not self._settings.converts and len(_wavelengths(entry)) > 1:
            return "it cannot convert wavelengths"
        limit = self._settings.max_cross_connects
        if replaced is None and limit is not None and len(self._by_input) >= limit:
            return f"its table of {limit} cross-connects is full"
        return None

    def _insert(self, entry: CrossConnect) -> None:
        self._by_input[entry.input] = entry
        self._by_output.setdefault(entry.output, []).append(entry)

    def _delete(self, entry: CrossConnect) -> None:
        del self._by_input[entry.input]
        sharing = self._by_output[entry.output]
        sharing.remove(entry)
        if not sharing:
            del self._by_output[entry.output]


def _is_reserved(end: Endpoint) -> bool:
    """Any number of LSPs may leave with a null label."""
    if not isinstance(end, Port) or end.label is None:
        return False
    return end.switching.is_packet and end.label < MPLS_LABELS.start


def _wavelengths(entry: CrossConnect) -> set[int]:
    return {
        end.label
        for end in (entry.input, entry.output)
        if isinstance(end, Port) and end.switching is Switching.LSC and end.label is not None
    }


def _name(end: Endpoint) -> str:
    if not isinstance(end, Port):
        return f"the end of {end.trail}"
    if end.label is None:
        return end.link
    return f"{describe_label(end.switching, end.label)} on {end.link}"
