"""The parameters of the protocol's own operations."""

from itertools import islice

from gmplsd.management.clock import read_stamp
from gmplsd.management.replies import ProtocolError
from gmplsd.store.read.filters import Filter
from gmplsd.store.read.subtree import EVERYTHING, compile_filter
from gmplsd.store.read.xpath import XPath
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.nodes import Node
from gmplsd.store.store import DATASTORES
from gmplsd.store.xmltext import BASE, Element, split

NMDA = "urn:ietf:params:xml:ns:yang:ietf-netconf-nmda"
WITH_DEFAULTS = "{urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults}with-defaults"
INTENDED = "intended"
OPERATIONAL = "operational"
ALL_DATASTORES = (*DATASTORES, INTENDED, OPERATIONAL)

_DATASTORES = "urn:ietf:params:xml:ns:yang:ietf-datastores"
_EVENT_FILTER = 2_000  # elements; an event is filtered while the engine waits


class Parameters:
    """The children of `operation`, which may only be `known` or `repeatable` ones.

    One that another module adds is known as `{namespace}name`. ncclient leaves some with no
    namespace, and puts a subscription's filter in the base one.
    """

    def __init__(self, operation: Element, *known: str, repeatable: tuple[str, ...] = ()) -> None:
        home, self._operation = split(operation)
        self._given: dict[str, list[Element]] = {}
        names = [each.rpartition("}")[2] for each in (*known, *repeatable)]
        for element in operation:
            namespace, name = split(element)
            if name not in names or not (namespace in ("", BASE, home) or element.tag in known):
                takes = ", ".join(f"<{each}>" for each in names) or "nothing"
                shown = f'{name} xmlns="{namespace}"' if name in names else name
                message = f"<{self._operation}> does not take <{shown}> here; it takes {takes}"
                raise ProtocolError("unknown-element", message, info={"bad-element": name})
            if name in self._given and name not in repeatable:
                raise bad_element(name, "is given twice")
            self._given.setdefault(name, []).append(element)

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def get(self, name: str) -> Element | None:
        return self._given[name][0] if name in self._given else None

    def all(self, name: str) -> list[Element]:
        return self._given.get(name, [])

    def require(self, name: str) -> Element:
        if name not in self._given:
            message = f"<{self._operation}> needs <{name}>"
            raise ProtocolError("missing-element", message, info={"bad-element": name})
        return self._given[name][0]

    def at_most_one(self, *names: str) -> None:
        given = [name for name in names if name in self._given]
        if len(given) > 1:
            raise bad_element(given[1], f"cannot go with <{given[0]}>")

    def text(self, name: str) -> str | None:
        return self.required_text(name) if name in self._given else None

    def required_text(self, name: str) -> str:
        return text_in(self.require(name))

    def option(self, name: str, default: str, *others: str) -> str:
        return option_in(self.require(name), default, *others) if name in self._given else default

    def is_set(self, name: str) -> bool:
        """For the type `empty`, where `false` would otherwise mean true."""
        if self.text(name):
            raise ProtocolError(
                "invalid-value", f"<{name}> takes no value: give it or leave it out"
            )
        return name in self._given

    def flag(self, name: str) -> bool | None:
        return self.option(name, "true", "false") == "true" if name in self._given else None

    def integer(
        self, name: str, default: int | None = None, *, least: int = 0, most: int = 2**32 - 1
    ) -> int:
        if default is not None and name not in self._given:
            return default
        text = self.required_text(name)
        is_number = text.isascii() and text.isdecimal() and len(text) < 20
        if not (is_number and least <= int(text) <= most):
            message = f'<{name}> is a whole number from {least} to {most}, not "{text}"'
            raise ProtocolError("invalid-value", message)
        return int(text)

    def time(self, name: str) -> float | None:
        text = self.text(name)
        try:
            return None if text is None else read_stamp(text)
        except (ValueError, OverflowError):
            fault = f'is a time such as 2030-01-31T12:00:00Z, not "{text}"'
            raise bad_element(name, fault) from None

    def datastore(self, name: str, *choices: str, nmda: bool = False) -> str:
        """A datastore as an element of its own name, or with `nmda` as an identity too."""
        chosen = self._one_of(name, choices, nmda)
        assert isinstance(chosen, str)
        return chosen

    def source(self, *choices: str, nmda: bool = False) -> str | Element:
        """The name of a datastore, or a `config` element."""
        return self._one_of("source", (*choices, "config"), nmda)

    def datastore_identity(self, *choices: str) -> str:
        return identity_in(self.require("datastore"), _DATASTORES, *choices)

    def filter(self, schema: Schema, top: Node) -> Filter:
        """RFC 6241's `filter`, for the nodes below `top`."""
        element = self.get("filter")
        if element is None:
            return EVERYTHING
        kind, select = (element.get(n, element.get(f"{{{BASE}}}{n}")) for n in ("type", "select"))
        if kind not in (None, "subtree", "xpath"):
            raise _filter_attribute("bad-attribute", "type", f'is subtree or xpath, not "{kind}"')
        if kind != "xpath":
            if select is not None:
                raise _filter_attribute("bad-attribute", "select", 'needs type="xpath"')
            return _subtree(schema, top, element)
        if select is None:
            raise _filter_attribute("missing-attribute", "select", "is missing")
        if text_in(element):
            raise bad_element("filter", "takes its XPath in the attribute select")
        return _xpath(schema, top, select, element)

    def either_filter(self, schema: Schema, top: Node, subtree: str, xpath: str) -> Filter:
        """A filter of the newer operations, which have a parameter for each kind."""
        self.at_most_one(subtree, xpath)
        if xpath in self._given:
            return _xpath(schema, top, self.required_text(xpath), self.require(xpath))
        return _subtree(schema, top, self.require(subtree)) if subtree in self else EVERYTHING

    def _one_of(self, name: str, choices: tuple[str, ...], nmda: bool) -> str | Element:
        elements = [each for each in choices if each != INTENDED]
        inside = Parameters(self.require(name), *elements, *([f"{{{NMDA}}}datastore"] * nmda))
        if len(inside._given) != 1:
            tag = "bad-element" if inside._given else "missing-element"
            message = f"<{name}> needs one of {', '.join(f'<{each}/>' for each in elements)}"
            raise ProtocolError(tag, message, info={"bad-element": name})
        (chosen,) = inside._given
        if chosen == "datastore":
            return inside.datastore_identity(*(each for each in choices if each != "config"))
        return inside.require(chosen) if chosen == "config" else chosen


def text_in(element: Element) -> str:
    if len(element):
        Parameters(element)  # which names the child that does not belong
    return (element.text or "").strip()


def option_in(element: Element, *choices: str) -> str:
    value = text_in(element)
    if value not in choices:
        raise _not_one_of(element, choices)
    return value


def identity_in(element: Element, namespace: str, *choices: str) -> str:
    """One of `choices`, identities of one module. A prefix that nothing declares is let pass."""
    prefix, _, name = text_in(element).rpartition(":")
    if name not in choices or (prefix and element.nsmap.get(prefix, namespace) != namespace):
        raise _not_one_of(element, choices)
    return name


def bad_element(name: str, predicate: str) -> ProtocolError:
    return ProtocolError("bad-element", f"<{name}> {predicate}", info={"bad-element": name})


def _not_one_of(element: Element, choices: tuple[str, ...]) -> ProtocolError:
    message = f'<{split(element)[1]}> is one of {", ".join(choices)}, not "{text_in(element)}"'
    return ProtocolError("invalid-value", message)


def _subtree(schema: Schema, top: Node, element: Element) -> Filter:
    if (element.text or "").strip():
        raise bad_element(split(element)[1], "holds elements, not text")
    if top is not schema.root and any(True for _ in islice(element.iter(), _EVENT_FILTER, None)):
        message = f"a filter of events has fewer than {_EVENT_FILTER} elements"
        raise ProtocolError("too-big", message)
    return compile_filter(schema.checker, top, element)


def _xpath(schema: Schema, top: Node, text: str, holder: Element) -> Filter:
    xpath = XPath(text, holder.nsmap, schema.namespaces)
    if top is schema.root:  # a filter of events may give any value
        xpath.require_node_set()
    return xpath


def _filter_attribute(tag: str, name: str, predicate: str) -> ProtocolError:
    info = {"bad-attribute": name, "bad-element": "filter"}
    return ProtocolError(tag, f'the attribute "{name}" of <filter> {predicate}', info=info)
