"""The ways in which the XML of a request can be wrong, each with the tag that the RFCs give it."""

from collections.abc import Sequence
from difflib import get_close_matches

from gmplsd.store.api import DataError
from gmplsd.store.schema.instance_identifiers import format_path
from gmplsd.store.schema.nodes import Node, Path
from gmplsd.store.xmltext import BASE, YANG, Element, split


def unknown_element(parent: Node, element: Element, path: Path) -> DataError:
    namespace, name = split(element)
    homes = {child.name: child.namespace for child in parent.children.values()}
    if name in homes:
        used = f"the namespace {namespace}" if namespace else "no namespace"
        message = f'<{name}> has {used}; it needs xmlns="{homes[name]}"'
    else:
        message = f"<{name}> is unknown {f'in <{parent.name}>' if parent.name else 'at top level'}"
        if close := get_close_matches(name, homes, n=1):
            message += f"; did you mean <{close[0]}>?"
    info = {"bad-element": name}
    if namespace and namespace not in parent.namespaces.values():
        info["bad-namespace"] = namespace
        if name not in homes:
            message = f"<{name}> has the namespace {namespace}, which no module here defines"
        return DataError("unknown-namespace", message, format_path(path) or None, info=info)
    return DataError("unknown-element", message, format_path(path) or None, info=info)


def unknown_attribute(attribute: str, path: Path, operations: bool) -> DataError:
    name, node = attribute.rpartition("}")[2], path[-1][0]
    message = f'<{node.name}> takes no attribute "{name}" here'
    if name == "operation" and operations:
        message = f'the attribute "operation" needs a prefix for the namespace {BASE}'
    elif name == "insert" and operations:
        message = f'the attribute "insert" needs a prefix for the namespace {YANG}'
        if not node.user_ordered:
            message = f'<{node.name}> is not ordered by the user, so it takes no "insert"'
    info = {"bad-attribute": name, "bad-element": node.name}
    return DataError("unknown-attribute", message, format_path(path), info=info)


def bad_attribute(name: str, message: str, path: Path, app_tag: str | None = None) -> DataError:
    info = {"bad-attribute": name, "bad-element": path[-1][0].name}
    return DataError("bad-attribute", message, format_path(path), app_tag=app_tag, info=info)


def missing_attribute(name: str, purpose: str, path: Path) -> DataError:
    info = {"bad-attribute": name, "bad-element": path[-1][0].name}
    message = f'the attribute "{name}" is missing: it {purpose}'
    return DataError("missing-attribute", message, format_path(path), info=info)


def no_anchor(attribute: str, where: str, path: Path) -> DataError:
    message = f"the entry to insert {where} does not exist"
    return bad_attribute(attribute, message, path, "missing-instance")  # RFC 7950 section 15.7


def invalid(path: Path, reason: str, app_tag: str | None = None) -> DataError:
    message = f"{path[-1][0].name}: {reason}"
    return DataError("invalid-value", message, format_path(path), app_tag=app_tag)


def bad_operation(operation: str | None, known: Sequence[str], path: Path) -> DataError:
    return bad_attribute("operation", f'"{operation}" is none of {", ".join(known)}', path)


def key_removed(key: Node, entry: Path) -> DataError:
    message = f"<{key.name}> is a key: put the operation on <{entry[-1][0].name}> instead"
    return bad_attribute("operation", message, (*entry, (key, None)))


def key_missing(key: Node, path: Path) -> DataError:
    message = f"<{path[-1][0].name}> needs its key <{key.name}>"
    return DataError("missing-element", message, format_path(path), info={"bad-element": key.name})


def stray_text(element: Element, path: Path) -> DataError:
    name = split(element)[1]
    message = f"<{name}> holds elements, not text"
    return DataError("bad-element", message, format_path(path) or None, info={"bad-element": name})


def not_configuration(path: Path) -> DataError:
    return _about(path, "unknown-element", "is state data and cannot be configured")


def repeated(path: Path) -> DataError:
    return _about(path, "bad-element", "is given twice")


def two_cases(other: str, path: Path) -> DataError:
    return _about(path, "bad-element", f"and <{other}> are cases of one choice: give only one")


def exists(path: Path) -> DataError:
    where = format_path(path)
    return DataError("data-exists", f"{where} exists already, so it cannot be created", where)


def missing(path: Path, consequence: str) -> DataError:
    where = format_path(path)
    return DataError("data-missing", f"{where} does not exist, and {consequence}", where)


def _about(path: Path, tag: str, predicate: str) -> DataError:
    name = path[-1][0].name
    return DataError(tag, f"<{name}> {predicate}", format_path(path), info={"bad-element": name})
