"""Judges what a server sends, by RFC 6241 and the YANG modules."""

import re
from datetime import datetime
from functools import cache

from lxml import etree

from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.schema.libyang_modules import open_rewritten

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
NOTIFICATION = "urn:ietf:params:xml:ns:netconf:notification:1.0"
NMDA = "urn:ietf:params:xml:ns:yang:ietf-netconf-nmda"
MONITORING = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"
# RFC 6241 appendix A: the error-info that each tag must bring.
ERROR_INFO = {
    "missing-attribute": {"bad-attribute", "bad-element"},
    "bad-attribute": {"bad-attribute", "bad-element"},
    "unknown-attribute": {"bad-attribute", "bad-element"},
    "missing-element": {"bad-element"},
    "bad-element": {"bad-element"},
    "unknown-element": {"bad-element"},
    "unknown-namespace": {"bad-element", "bad-namespace"},
    "lock-denied": {"session-id"},
} | {
    tag: set()
    for tag in (
        *("in-use", "invalid-value", "too-big", "access-denied", "resource-denied"),
        *("rollback-failed", "data-exists", "data-missing", "operation-not-supported"),
        *("operation-failed", "malformed-message"),
    )
}


class RpcError(Exception):
    def __init__(self, element):
        def text(name):
            return element.findtext(f"{{{BASE}}}{name}")

        self.element = element
        self.type, self.tag = text("error-type"), text("error-tag")
        self.app_tag, self.path = text("error-app-tag"), text("error-path")
        self.message = text("error-message")
        info = element.iterfind(f"{{{BASE}}}error-info/*")
        self.info = {etree.QName(each).localname: each.text for each in info}
        super().__init__(f"{self.tag}: {self.message} ({self.path})")


class Validator:
    """Has libyang judge what a server sends. A failure is an AssertionError.

    Data is checked for names, types and keys, since a filter may leave out anything else. Output
    and notifications meet every constraint, except that a leafref's target is not looked up.
    """

    def __init__(self, schema):
        self._context = open_rewritten(schema.sources, "output", (), schema.root.children.values())

    def reply(self, operation, reply):
        """`operation` is the element that was inside the request, if it is known."""
        assert reply.tag == f"{{{BASE}}}rpc-reply"
        assert len(reply), "the reply is empty"
        if reply[0].tag == f"{{{BASE}}}rpc-error":
            for each in reply:
                self._error(RpcError(each))
        elif reply[0].tag in (f"{{{BASE}}}data", f"{{{NMDA}}}data"):
            # libyang's releases disagree on the namespace of this attribute.
            self._parse(_inside(reply[0]).replace(' wd:default="true"', ""), validate=False)
        elif operation is None or reply[0].tag in (f"{{{BASE}}}ok", f"{{{MONITORING}}}data"):
            assert all(etree.QName(each).namespace for each in reply.iter())
        else:
            name = etree.QName(operation)
            output = _inside(reply)
            self._parse(f'<{name.localname} xmlns="{name.namespace}">{output}</{name.localname}>')

    def notification(self, message):
        time, event = message
        assert time.tag == f"{{{NOTIFICATION}}}eventTime"
        assert datetime.fromisoformat(time.text).tzinfo
        self._parse(etree.tostring(event, encoding="unicode"))

    def _parse(self, xml, validate=True):
        try:
            self._context.parse(xml, validate=validate, state=True, show=False)
        except YangError as error:
            if error.app_tag != "instance-required":
                where = error.data_path or error.schema_path
                raise AssertionError(f"invalid at {where}: {error}\n{xml[:2000]}") from None

    def _error(self, error):
        assert all(etree.QName(each).namespace for each in error.element.iter())
        assert error.type in ("transport", "rpc", "protocol", "application")
        assert error.message
        assert ERROR_INFO[error.tag] <= error.info.keys(), error.info
        if error.path:  # it must be XPath, with every prefix declared
            prefixes = {prefix: uri for prefix, uri in error.element.nsmap.items() if prefix}
            etree.XPath(error.path, namespaces=prefixes)
            names = re.sub(r"""'[^']*'|"[^"]*\"""", "", error.path)
            assert set(re.findall(r"([\w.-]+):", names)) <= prefixes.keys()


@cache
def validator_for(schema):
    return Validator(schema)


def _inside(element):
    return "".join(etree.tostring(child, encoding="unicode") for child in element)
