"""What one user may do: the procedures of NACM (RFC 8341 section 3.4)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gmplsd.store.api import DataError
from gmplsd.store.data.diff import Difference, differences
from gmplsd.store.data.lookup import value_at
from gmplsd.store.data.tree import Branch
from gmplsd.store.schema.instance_identifiers import format_path, parse_path
from gmplsd.store.schema.nodes import Key, Kind, Node, Path

# A node, and the values that some of its keys must have, by their place in the key.
Step = tuple[Node, Mapping[int, str]]

RIGHTS = frozenset(("create", "read", "update", "delete", "exec"))

_RIGHT_FOR_DIFFERENCE = {"insert": "create", "replace": "update", "move": "update"}
_RIGHTS_FOR_EDIT = {
    "create": ("create",),
    "delete": ("delete",),
    "remove": ("delete",),
    "merge": ("create", "update"),
    "replace": ("create", "update"),
    "none": ("create", "update", "delete"),
}


@dataclass(frozen=True)
class Rule:
    permit: bool
    rights: frozenset[str]
    module: str = "*"
    # At most one of these is set. With none, the rule is for all of the module.
    rpc: str | None = None
    notification: str | None = None
    path: tuple[Step, ...] | None = None

    @property
    def is_pointed(self) -> bool:
        """Whether it names data or a module's data, rather than everything."""
        return self.rpc is self.notification is None and (bool(self.path) or self.module != "*")

    def covers(self, node: Node) -> bool:
        """Whether it matches some instance of a data node."""
        steps = self.path or ()
        return (
            self.module in ("*", node.module)
            and self.rpc is self.notification is None
            and tuple(above for above, _ in steps) == node.lineage[: len(steps)]
        )

    def covers_keys(self, path: Path) -> bool:
        return all(
            key is not None and key[place] == value
            for (_, wanted), (_, key) in zip(self.path or (), path, strict=False)
            for place, value in wanted.items()
        )


class Access:
    """`rules` are those of the user's groups, in order. `defaults` is by read, write and exec."""

    def __init__(self, rules: Sequence[Rule], defaults: Mapping[str, bool]) -> None:
        self._rules = rules
        self._defaults = defaults
        self._relevant: dict[tuple[str, Node], list[Rule]] = {}
        self._deniable: dict[tuple[str, Node], bool] = {}
        reads = [rule for rule in rules if "read" in rule.rights]
        is_all_readable = defaults.get("read", True) and all(rule.permit for rule in reads)
        self.may_conceal = not is_all_readable and any(rule.is_pointed for rule in reads)
        self._by_alias: dict[tuple[Node, Key | None], list[str]] = {}
        for node, wanted in (step for rule in reads for step in rule.path or ()):
            if node.alias and wanted and (alias := node.alias(wanted[0])) != wanted[0]:
                self._by_alias.setdefault((node, (alias,)), []).append(wanted[0])

    @property
    def may_write(self) -> bool:
        """False if the user can change no data, whatever it is."""
        return any(map(self._grants, ("create", "update", "delete")))

    def may_execute(self, module: str, name: str, is_guarded: bool) -> bool:
        """Section 3.4.4. An operation `is_guarded` by `default-deny-all`."""
        if (module, name) == ("ietf-netconf", "close-session"):
            return True
        for rule in self._named_rules("exec", module):
            if rule.notification is None and rule.rpc in (None, "*", name):
                return rule.permit
        is_closed = module == "ietf-netconf" and name in ("kill-session", "delete-config")
        return self._defaults["exec"] and not is_guarded and not is_closed

    def may_receive(self, notification: Node) -> bool:
        """Section 3.4.6."""
        for rule in self._named_rules("read", notification.module):
            if rule.rpc is None and rule.notification in (None, "*", notification.name):
                return rule.permit
        return self._default("read", notification)

    def conceals(self, node: Node, leaves: Mapping[str, str]) -> bool:
        """Whether an instance of `node` is about data that a rule keeps from the user.

        A user whose rules say nothing of that data is left to RFC 8341, under which a default of
        `deny` does not take back a notification or an alarm list that a rule has granted.
        """
        if not (self.may_conceal and node.subjects):
            return False
        return any(
            self._is_pointed_at(path) and self.readable(path) != path
            for subject in node.subjects(leaves)
            for path in self._meanings(subject)
        )

    def permits(self, right: str, path: Path) -> bool:
        """Section 3.4.5, for the last node of `path` alone."""
        node = path[-1][0]
        for rule in self._data_rules(right, node):
            if rule.covers_keys(path):
                return rule.permit
        return self._default(right, node)

    def may_deny(self, right: str, node: Node) -> bool:
        """Whether anything at or below `node` could be denied. Most nodes need no more thought."""
        if (right, node) not in self._deniable:
            is_here = node.parent is not None and self._may_deny_here(right, node)
            below = (self.may_deny(right, child) for child in node.children.values())
            self._deniable[right, node] = is_here or any(below)
        return self._deniable[right, node]

    def readable(self, path: Path) -> Path:
        """As much of `path` as a read would show."""
        for length, (node, _) in enumerate(path):
            here = path[: length + 1]
            keys = ((*here, (leaf, None)) for leaf in node.keys)
            if not all(self.permits("read", each) for each in (here, *keys)):
                return path[:length]
        return path

    def check_touch(self, operation: str, path: Path) -> None:
        """An edit that changes nothing needs no right, but would test a guess at a hidden node."""
        rights = _RIGHTS_FOR_EDIT[operation]
        if self.readable(path) != path and not any(self.permits(r, path) for r in rights):
            raise _denied("change", path)

    def check_write(self, top: Node, before: Branch, after: Branch) -> None:
        """Raise DataError unless the user may make every difference (sections 3.2.5 to 3.2.8)."""
        for difference in differences(top, before, after):
            operation, path, value = difference
            right = _RIGHT_FOR_DIFFERENCE.get(operation, operation)
            if right == "delete" and _gave_way(difference, after):
                continue
            for each in [path] if right == "update" else self._doubtful(right, path, value):
                if not self.permits(right, each):
                    raise _denied(right, self.readable(each))

    def censored(self, top: Node, error: DataError) -> DataError:
        """Section 3.4.3: a broken constraint may lie in data that the user cannot read."""
        path = parse_path(error.path or "", top)
        # The message of a `unique` names a second entry.
        names_another = error.app_tag == "data-not-unique" and self.may_deny("read", path[-1][0])
        if self.readable(path) == path and not names_another:
            return error
        message = "the change breaks a constraint on data that you may not read"
        return DataError("operation-failed", message, format_path(self.readable(path)) or None)

    def _doubtful(self, right: str, path: Path, value: Any) -> Iterator[Path]:
        """The nodes at and below `path` on which `right` may be denied."""
        node = path[-1][0]
        if not self.may_deny(right, node):
            return
        if not node.is_implicit:
            yield path
        for name, member in value.members.items() if node.is_inner else ():
            child = node.children[name]
            if child.kind is Kind.LEAF_LIST:
                yield from ((*path, (child, (text,))) for text in member)
            else:
                for key, each in member.items() if child.kind is Kind.LIST else [(None, member)]:
                    yield from self._doubtful(right, (*path, (child, key)), each)

    def _grants(self, right: str) -> bool:
        for rule in self._rules:
            if right in rule.rights and rule.rpc is rule.notification is None:
                if rule.permit or not rule.is_pointed:
                    return rule.permit
        return self._defaults["write"]

    def _meanings(self, subject: Path) -> Iterator[Path]:
        """`subject`, and each entry of a rule that it may stand for."""
        yield subject
        for at, (node, key) in enumerate(subject):
            for name in self._by_alias.get((node, key), ()):
                yield (*subject[:at], (node, (name,)), *subject[at + 1 :])

    def _is_pointed_at(self, path: Path) -> bool:
        nodes = (each for node, _ in path for each in (node, *node.keys))
        return any(rule.is_pointed for node in nodes for rule in self._data_rules("read", node))

    def _may_deny_here(self, right: str, node: Node) -> bool:
        if right == "read" and node.subjects and self.may_conceal:
            return True
        for rule in self._data_rules(right, node):
            if not rule.permit or not any(wanted for _, wanted in rule.path or ()):
                return not rule.permit
        return not self._default(right, node)

    def _data_rules(self, right: str, node: Node) -> list[Rule]:
        if (right, node) not in self._relevant:
            rules = [rule for rule in self._rules if right in rule.rights and rule.covers(node)]
            self._relevant[right, node] = rules
        return self._relevant[right, node]

    def _named_rules(self, right: str, module: str) -> Iterator[Rule]:
        for rule in self._rules:
            if right in rule.rights and rule.module in ("*", module) and rule.path is None:
                yield rule

    def _default(self, right: str, node: Node) -> bool:
        if right == "read":
            return self._defaults["read"] and node.guard != "all"
        return self._defaults["write"] and node.guard is None


class _Unrestricted(Access):
    def __init__(self) -> None:
        super().__init__([Rule(permit=True, rights=RIGHTS)], {})

    def may_receive(self, notification: Node) -> bool:
        return True

    def may_deny(self, right: str, node: Node) -> bool:
        return False

    def check_write(self, top: Node, before: Branch, after: Branch) -> None:
        pass


UNRESTRICTED: Access = _Unrestricted()


def _gave_way(deletion: Difference, after: Branch) -> bool:
    """Section 3.2.5: removal by another case of a choice is a side effect, and needs no right."""
    path = deletion.path
    return any(
        node.rivals and (holder := value_at(after, path[:at])) and node.rivals & {*holder.members}
        for at, (node, _) in enumerate(path)
    )


def _denied(verb: str, path: Path) -> DataError:
    where = format_path(path)
    message = f"you may not {verb} data {f'at {where}' if where else 'that this would touch'}"
    return DataError("access-denied", message, where or None)
