"""The status and the `errors` of a refusal (RFC 8040 section 7, RFC 8650 section 3.3)."""

from collections.abc import Iterator, Mapping
from typing import Any

from gmplsd.management.replies import MessageError, ProtocolError, SeveralErrors
from gmplsd.store.api import DataError
from gmplsd.store.schema.instance_identifiers import qualify
from gmplsd.store.validation.constraint_errors import NotUniqueError
from gmplsd.store.xmltext import YANG, escape

RESTCONF = "urn:ietf:params:xml:ns:yang:ietf-restconf"

_STATUS = {
    "access-denied": 403,
    "data-exists": 409,
    "data-missing": 409,
    "in-use": 409,
    "lock-denied": 409,
    "resource-denied": 409,
    "operation-failed": 412,  # 500 is kept for the agent's own faults
    "too-big": 413,
    "operation-not-supported": 501,
}
_NOT_FOUND = (
    "ietf-subscribed-notifications:no-such-subscription",
    "ietf-yang-push:no-such-subscription-resync",
)
_IN_YANG = ("missing-choice", "non-unique")  # RFC 7950 section 15


class HttpError(ProtocolError):
    """A refusal whose status does not follow from its tag."""

    def __init__(
        self, status: int, tag: str, message: str, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(tag, message)
        self.status = status
        self.headers = headers or {}


def invalid(message: str) -> ProtocolError:
    return ProtocolError("invalid-value", message)


def not_found(message: str) -> HttpError:
    return HttpError(404, "invalid-value", message)


def status_of(error: DataError) -> int:
    if isinstance(error, HttpError):
        return error.status
    return 404 if error.app_tag in _NOT_FOUND else _STATUS.get(error.tag, 400)


def errors_as_json(error: DataError) -> dict[str, Any]:
    """What the container `errors` holds."""
    listed = []
    for each in _each(error):
        info: dict[str, Any] = {
            f"yang:{name}" if name in _IN_YANG else name: text for name, text in each.info.items()
        }
        if isinstance(each, NotUniqueError):
            info["yang:non-unique"] = list(each.leaves)
        listed.append(_leaves(each) | ({"error-info": info} if info else {}))
    return {"error": listed}


def errors_as_xml(error: DataError, namespaces: Mapping[str, str]) -> str:
    def element(name: str, text: str) -> str:
        xmlns = ""
        if name in ("error-path", "non-unique"):
            text, xmlns = qualify(text, namespaces)
        xmlns += f' xmlns="{YANG}"' if name in _IN_YANG else ""
        return f"<{name}{xmlns}>{escape(text)}</{name}>"

    listed = []
    for each in _each(error):
        leaves = "".join(element(name, text) for name, text in _leaves(each).items())
        info = "".join(element(name, text) for name, text in each.info.items())
        if isinstance(each, NotUniqueError):
            info += "".join(element("non-unique", leaf) for leaf in each.leaves)
        listed.append(f"<error>{leaves}{info and f'<error-info>{info}</error-info>'}</error>")
    return "".join(listed)


def _each(error: DataError) -> Iterator[DataError]:
    yield from error.errors if isinstance(error, SeveralErrors) else [error]


def _leaves(error: DataError) -> dict[str, Any]:
    layer = "protocol" if isinstance(error, ProtocolError) else "application"
    leaves = {
        "error-type": "rpc" if isinstance(error, MessageError) else layer,
        "error-tag": error.tag,
        "error-app-tag": error.app_tag,
        "error-path": error.path,
        "error-message": error.message,
    }
    return {name: text for name, text in leaves.items() if text}
