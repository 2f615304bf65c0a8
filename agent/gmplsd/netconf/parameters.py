"""The parameters of the protocol's own operations."""

from gmplsd.netconf.messages import ProtocolError
from gmplsd.store.store import DATASTORES
from gmplsd.store.xmltext import BASE, Element, split


class Parameters:
    """The children of `operation`, which may only be `known` ones.

    ncclient leaves some with no namespace, and puts a subscription's filter in the base one.
    """

    def __init__(self, operation: Element, *known: str) -> None:
        home, self._operation = split(operation)
        self._given: dict[str, Element] = {}
        for element in operation:
            namespace, name = split(element)
            if name not in known or namespace not in ("", BASE, home):
                takes = ", ".join(f"<{each}>" for each in known) or "nothing"
                shown = f'{name} xmlns="{namespace}"' if name in known else name
                message = f"<{self._operation}> does not take <{shown}> here; it takes {takes}"
                raise ProtocolError("unknown-element", message, info={"bad-element": name})
            if name in self._given:
                message = f"<{name}> is given twice"
                raise ProtocolError("bad-element", message, info={"bad-element": name})
            self._given[name] = element

    def get(self, name: str) -> Element | None:
        return self._given.get(name)

    def require(self, name: str) -> Element:
        if name not in self._given:
            message = f"<{self._operation}> needs <{name}>"
            raise ProtocolError("missing-element", message, info={"bad-element": name})
        return self._given[name]

    def text(self, name: str) -> str | None:
        return self.required_text(name) if name in self._given else None

    def required_text(self, name: str) -> str:
        element = self.require(name)
        Parameters(element)
        return (element.text or "").strip()

    def option(self, name: str, default: str, *others: str) -> str:
        value = self.text(name)
        if value not in (None, default, *others):
            message = f'<{name}> is one of {", ".join((default, *others))}, not "{value}"'
            raise ProtocolError("invalid-value", message)
        return value or default

    def datastore(self, name: str) -> str:
        return split(self._one_of(name, *DATASTORES))[1]

    def source(self) -> str | Element:
        """The name of a datastore, or a `config` element."""
        element = self._one_of("source", *DATASTORES, "config")
        name = split(element)[1]
        return element if name == "config" else name

    def filter(self) -> Element | None:
        element = self.get("filter")
        if element is not None:
            kind = element.get("type") or element.get(f"{{{BASE}}}type") or "subtree"
            if kind != "subtree" or element.get("select") is not None:
                bad = "type" if kind != "subtree" else "select"
                info = {"bad-attribute": bad, "bad-element": "filter"}
                raise ProtocolError("bad-attribute", "only subtree filters are served", info=info)
            if (element.text or "").strip():
                message = "<filter> holds elements, not text"
                raise ProtocolError("bad-element", message, info={"bad-element": "filter"})
        return element

    def _one_of(self, name: str, *choices: str) -> Element:
        given = list(Parameters(self.require(name), *choices)._given.values())
        if len(given) != 1:
            tag = "bad-element" if given else "missing-element"
            message = f"<{name}> needs one of {', '.join(f'<{each}/>' for each in choices)}"
            raise ProtocolError(tag, message, info={"bad-element": name})
        return given[0]
