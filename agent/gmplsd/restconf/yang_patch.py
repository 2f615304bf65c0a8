"""A YANG Patch and its status (RFC 8072)."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gmplsd.management.encodings import Encoding
from gmplsd.management.replies import ProtocolError
from gmplsd.management.session import Session
from gmplsd.restconf.bodies import Document, content_of, only_child, resource_in
from gmplsd.restconf.edit import PLACES, Place, config_of, edit_of
from gmplsd.restconf.errors import errors_as_json, errors_as_xml, invalid, status_of
from gmplsd.restconf.messages import Reply
from gmplsd.restconf.paths import exists, parse_identifier
from gmplsd.store.api import DataError
from gmplsd.store.data.tree import Branch
from gmplsd.store.edit import rpc_errors
from gmplsd.store.edit.editor import Editor
from gmplsd.store.nacm.access import Access
from gmplsd.store.pacing import pace
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.nodes import Path
from gmplsd.store.xmltext import Element, escape

log = logging.getLogger("gmplsd.audit")

_MODULE = "ietf-yang-patch"
_NAMESPACE = f"urn:ietf:params:xml:ns:yang:{_MODULE}"
# Each operation, as that of edit-config.
_OPERATIONS = {name: name for name in ("create", "delete", "merge", "replace", "remove")} | {
    "insert": "create",
    "move": "merge",
}
_LONGEST_LOGGED = 200  # characters


class _Members:
    """The children of a node of the patch itself, in either encoding."""

    def __init__(self, given: Any, name: str, *known: str) -> None:
        self._name = name
        self._found: dict[str, list[Any]] = {}
        if isinstance(given, dict):
            for member, value in given.items():
                is_list = member == "edit" and isinstance(value, list)
                self._found[member] = value if is_list else [value]
        elif isinstance(given, Element):
            for child in given:
                self._found.setdefault(child.tag.removeprefix(f"{{{_NAMESPACE}}}"), []).append(
                    child
                )
        else:
            raise _fault("bad-element", name, "must be an object")
        for member, values in self._found.items():
            if member not in known:
                raise _fault("unknown-element", member, f"does not belong in {name}")
            if len(values) > 1 and member != "edit":
                raise _fault("bad-element", member, "is given twice")

    def all(self, name: str) -> list[Any]:
        return self._found.get(name, [])

    def text(self, name: str, *choices: str) -> str | None:
        for value in self.all(name):
            text = (value.text or "").strip() if isinstance(value, Element) else value
            if type(text) is not str or (choices and text not in choices):
                raise invalid(
                    f"{name} is {'one of ' + ', '.join(choices) if choices else 'a string'}"
                )
            return text
        return None

    def required(self, name: str, *choices: str) -> str:
        if (text := self.text(name, *choices)) is None:
            raise _fault("missing-element", name, f"is missing from {self._name}")
        return text


class _Edit:
    def __init__(self, given: Any) -> None:
        members = _Members(
            given, "edit", "edit-id", "operation", "target", "point", "where", "value"
        )
        self.id = members.required("edit-id")
        self.operation = members.required("operation", *_OPERATIONS)
        self.target = members.required("target")
        self.point = members.text("point")
        self.where = members.text("where", *PLACES)
        self.value = next(iter(members.all("value")), None)
        self.path: Path = ()
        if self.operation in ("insert", "move"):
            self.where = self.where or "last"
        elif self.where is not None:
            raise _fault("unknown-element", "where", f"does not go with {self.operation}")
        if self.operation in ("delete", "remove", "move"):
            if self.value is not None:
                raise _fault("unknown-element", "value", f"does not go with {self.operation}")
        elif not isinstance(self.value, dict | Element):
            raise _fault(
                "missing-element", "value", f"is needed for {self.operation}, as an object"
            )

    def xml(self, schema: Schema, resource: Path) -> bytes:
        path = self.path = parse_identifier(schema, self.target, resource)
        if not path:
            raise invalid("the target must be a data resource, not the datastore")
        value, self.value = self.value, None
        if isinstance(value, dict):
            value = resource_in(schema, value, path[:-1], path[-1][0].module)
        elif value is not None:
            value = only_child(value)
        point = None if self.point is None else _point(schema, self.point, resource)
        return edit_of(schema, _OPERATIONS[self.operation], path, value, Place(self.where, point))


class YangPatch:
    """Raises DataError if `document` is no patch. Faults in an edit show in `rehearse`."""

    def __init__(self, schema: Schema, document: Document, resource: Path) -> None:
        inside = content_of(document, _MODULE, _NAMESPACE, "yang-patch")
        members = _Members(inside, "yang-patch", "patch-id", "comment", "edit")
        self.has_begun = False
        self._schema = schema
        self._resource = resource
        self._id = members.required("patch-id")
        self._comment = members.text("comment")
        self._edits = list(map(_Edit, members.all("edit")))
        self._failed: _Edit | None = None
        if len({edit.id for edit in self._edits}) < len(self._edits):
            raise _fault("bad-element", "edit-id", "must differ from edit to edit")

    def rehearse(self, root: Branch, access: Access) -> Element:
        """Try each edit on the result of the last, to find which one fails. Gives them all as one
        configuration, whose constraints are still to be checked."""
        self.has_begun = True
        schema, texts = self._schema, []
        for edit in self._edits:
            with self._blaming(edit):
                texts.append(edit.xml(schema, self._resource))
        config = config_of(texts)
        for edit, element in zip(self._edits, config, strict=True):
            with self._blaming(edit):
                editor = Editor(
                    schema.checker, None, operations=True, access=access, part={config: [element]}
                )
                before, root = root, editor.apply(schema.root, root, config, "none")
                if edit.operation == "move" and not exists(before, edit.path):
                    raise rpc_errors.missing(edit.path, "it cannot be moved")
        return config

    def record(self, session: Session) -> None:
        said = (self._id[:_LONGEST_LOGGED], (self._comment or "")[:_LONGEST_LOGGED])
        log.info("%s applied the YANG Patch %r: %r", session, *said)

    def status(self, encoding: Encoding, error: DataError | None) -> Reply:
        """Section 2.3."""
        json: dict[str, Any] = {"ok": [None]}
        xml, status = "<ok/>", 200
        if error is not None:
            json, status = {"errors": errors_as_json(error)}, status_of(error)
            xml = f"<errors>{errors_as_xml(error, self._schema.namespaces)}</errors>"
        if error is not None and (edit := self._failed) is not None:
            json = {"edit-status": {"edit": [{"edit-id": edit.id, **json}]}}
            xml = (
                f"<edit-status><edit><edit-id>{escape(edit.id)}</edit-id>{xml}</edit></edit-status>"
            )
            status = 404 if error.tag == "data-missing" else status  # section 2.2
        xml = f"<patch-id>{escape(self._id)}</patch-id>{xml}"
        return Reply.of(
            encoding,
            json={f"{_MODULE}:yang-patch-status": {"patch-id": self._id, **json}},
            xml=f'<yang-patch-status xmlns="{_NAMESPACE}">{xml}</yang-patch-status>',
            status=status,
        )

    @contextmanager
    def _blaming(self, edit: _Edit) -> Iterator[None]:
        pace()
        self._failed = edit
        yield
        self._failed = None


def _point(schema: Schema, text: str, resource: Path) -> Path:
    """The module calls a point absolute, but in the RFC's examples it is relative."""
    try:
        return parse_identifier(schema, text, resource)
    except DataError:
        if text.removeprefix("/").partition("/")[0] not in schema.root.children:
            raise
    return parse_identifier(schema, text)


def _fault(tag: str, name: str, predicate: str) -> ProtocolError:
    return ProtocolError(tag, f"{name} {predicate}", info={"bad-element": name.rpartition("}")[2]})
