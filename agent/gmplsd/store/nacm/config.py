"""The configuration of NACM (RFC 8341), read into each user's Access."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

from gmplsd.store.api import DataError, StateProvider, predicate
from gmplsd.store.data.tree import EMPTY, NO_ENTRIES, Branch
from gmplsd.store.nacm.access import RIGHTS, UNRESTRICTED, Access, Rule, Step
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.schema.nodes import Kind, Node

_TOP = "ietf-netconf-acm:nacm"
_DEFAULTS = {"read": "permit", "write": "deny", "exec": "permit"}
_STEP = re.compile(r"/(?:([\w.-]+):)?([\w.-]+)")
_PREDICATE = re.compile(
    r"""\[\s*(?:[\w.-]+:)?([\w.-]+)\s*=\s*(?:'([^']*)'|"([^"]*)"|(\$USER))\s*\]"""
)


class Nacm:
    def __init__(self, schema: Schema) -> None:
        self.denied: Counter[str] = Counter()  # operations, data-writes and notifications
        self._schema = schema
        self._config = EMPTY
        self._by_user: dict[str, Access] = {}

    @property
    def state(self) -> dict[str, StateProvider]:
        return {
            f"/{_TOP}/denied-{what}": partial(self._count, what)
            for what in ("operations", "data-writes", "notifications")
        }

    def access(self, running: Branch, username: str) -> Access:
        """The same object for as long as the configuration of NACM stays the same."""
        config = running.members.get(_TOP, EMPTY)
        if config is not self._config:
            self._config, self._by_user = config, {}
        if username not in self._by_user:
            self._by_user[username] = self._compile(config, username)
        return self._by_user[username]

    def check(self, before: Branch, after: Branch) -> None:
        """Refuse a path that names nothing, since a misspelt `deny` would silently permit."""
        config = after.members.get(_TOP, EMPTY)
        if config is before.members.get(_TOP, EMPTY):
            return
        for (name,), rule_list in config.members.get("rule-list", NO_ENTRIES).items():
            for (rule_name,), rule in rule_list.members.get("rule", NO_ENTRIES).items():
                try:
                    self._rule(rule, "")
                except ValueError as error:
                    where = f"/{_TOP}/rule-list{predicate('name', name)}"
                    where += f"/rule{predicate('name', rule_name)}/path"
                    raise DataError("invalid-value", f"path: {error}", where) from None

    def _count(self, what: str) -> int:
        return self.denied[what] % 2**32

    def _compile(self, config: Branch, username: str) -> Access:
        settings = config.members
        if settings.get("enable-nacm") == "false":
            return UNRESTRICTED
        known = settings.get("groups", EMPTY).members.get("group", NO_ENTRIES).items()
        groups = {key[0] for key, group in known if username in group.members.get("user-name", ())}
        rules = [
            self._rule(rule, username)
            for _, rule_list in settings.get("rule-list", NO_ENTRIES).items()
            # Section 3.4.4, step 5: not even "*" applies to a user with no group.
            if groups and (groups | {"*"}).intersection(rule_list.members.get("group", ()))
            for _, rule in rule_list.members.get("rule", NO_ENTRIES).items()
        ]
        defaults = {
            right: settings.get(f"{right}-default", default) == "permit"
            for right, default in _DEFAULTS.items()
        }
        return Access(rules, defaults)

    def _rule(self, rule: Branch, username: str) -> Rule:
        given = rule.members
        rights = given.get("access-operations", "*")
        return Rule(
            permit=given["action"] == "permit",
            rights=RIGHTS if rights == "*" else frozenset(rights.split()),
            module=given.get("module-name", "*"),
            rpc=given.get("rpc-name"),
            notification=given.get("notification-name"),
            path=tuple(self._steps(given["path"].strip(), username)) if "path" in given else None,
        )

    def _steps(self, text: str, username: str) -> Iterator[Step]:
        """A node-instance-identifier: an instance-identifier whose keys are optional."""
        node, at = self._schema.root, 0
        while text != "/" and (at < len(text) or not text):
            step = _STEP.match(text, at)
            if step is None:
                raise ValueError(f"expected /module:name or [key='value'] at {text[at:]!r}")
            module = step[1] or node.module
            child = node.children.get(step[2] if module == node.module else f"{module}:{step[2]}")
            if child is None:
                raise ValueError(f"there is no data node {step[0][1:]} in {node.path or '/'}")
            node, at, wanted = child, step.end(), {}
            while found := _PREDICATE.match(text, at):
                place, leaf = _key(node, found[1])
                value = username if found[4] else self._canonical(leaf, found[2] or found[3] or "")
                wanted[place], at = value, found.end()
            yield node, wanted

    def _canonical(self, leaf: Node, text: str) -> str:
        try:
            return self._schema.checker.canonical(leaf, text, self._schema.namespaces)
        except YangError as error:
            raise ValueError(f"{leaf.name}: {error.message}") from None


def _key(node: Node, name: str) -> tuple[int, Node]:
    if name == "." and node.kind is Kind.LEAF_LIST:
        return 0, node
    for place, leaf in enumerate(node.keys):
        if leaf.name == name:
            return place, leaf
    raise ValueError(f"{name} is no key of {node.path}")
