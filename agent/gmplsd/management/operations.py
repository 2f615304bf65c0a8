"""Finds the code for each operation: the protocol's own, or an RPC of the application."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial

from gmplsd.management.accounts import Accounts
from gmplsd.management.clock import Clock
from gmplsd.management.datastores import Datastores
from gmplsd.management.encodings import NOTIFICATION
from gmplsd.management.library import Library
from gmplsd.management.limits import Limits
from gmplsd.management.memory import Memory
from gmplsd.management.monitoring import Sessions
from gmplsd.management.parameters import NMDA, Parameters
from gmplsd.management.replies import OK, Body, ProtocolError
from gmplsd.management.retrieval import Retrieval
from gmplsd.management.session import Ending, Session
from gmplsd.management.stream import Stream
from gmplsd.management.subscriptions.base import PUSH, SUBSCRIBED, Publisher
from gmplsd.management.subscriptions.requests import Subscriptions
from gmplsd.store.api import Application, Data, DataError, RpcHandler, StateProvider
from gmplsd.store.data.python_encoding import branch_from
from gmplsd.store.data.xml_encoding import content
from gmplsd.store.nacm.access import UNRESTRICTED, Access
from gmplsd.store.pacing import wait
from gmplsd.store.persistence.users import Users
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.nodes import Node
from gmplsd.store.store import Store
from gmplsd.store.validation.incremental import validate_input
from gmplsd.store.xmltext import BASE, Element, escape, split

_MONITORING = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"

_Operation = Callable[[Session, Element], Body]
_Rpc = Callable[[Session, Data], Data | None]


class Operations:
    """The `session.Service` of a server."""

    def __init__(
        self,
        library: Library,
        store: Store,
        stream: Stream,
        users: Users,
        application: Application,
        clock: Clock,
        limits: Limits,
    ) -> None:
        self.namespaces = library.schema.namespaces
        self.sessions = Sessions(clock, limits, stream.notify)
        self._library = library
        self._store = store
        self.datastores = datastores = Datastores(store, stream, clock)
        providers: dict[Node, StateProvider] = {}
        self.retrieval = retrieval = Retrieval(store, providers, Memory(store, limits.memory))
        publisher = Publisher(store, stream, retrieval, clock, limits)
        self.subscriptions = subscriptions = Subscriptions(publisher)
        accounts = Accounts(users, self.sessions)
        for source in (library, stream, store.nacm, subscriptions, accounts, self, application):
            providers.update(_by_node(store.schema, source.state))

        self._operations: dict[tuple[str, str], _Operation] = {
            (BASE, "get"): retrieval.get,
            (BASE, "get-config"): retrieval.get_config,
            (BASE, "edit-config"): datastores.edit_config,
            (BASE, "copy-config"): datastores.copy_config,
            (BASE, "delete-config"): datastores.delete_config,
            (BASE, "validate"): datastores.validate,
            (BASE, "commit"): datastores.commit,
            (BASE, "cancel-commit"): datastores.cancel_commit,
            (BASE, "discard-changes"): datastores.discard_changes,
            (BASE, "lock"): datastores.lock,
            (BASE, "unlock"): datastores.unlock,
            (BASE, "close-session"): self._close_session,
            (BASE, "kill-session"): self._kill_session,
            (NMDA, "get-data"): retrieval.get_data,
            (NMDA, "edit-data"): datastores.edit_data,
            (_MONITORING, "get-schema"): self._get_schema,
            (NOTIFICATION, "create-subscription"): subscriptions.create,
            (SUBSCRIBED, "establish-subscription"): subscriptions.establish,
            (SUBSCRIBED, "modify-subscription"): subscriptions.modify,
            (SUBSCRIBED, "delete-subscription"): subscriptions.delete,
            (SUBSCRIBED, "kill-subscription"): subscriptions.kill,
            (PUSH, "resync-subscription"): subscriptions.resync,
        }
        rpcs: dict[str, _Rpc] = {
            "gmplsd-users:set-user": accounts.set_user,
            "gmplsd-users:delete-user": accounts.delete_user,
            **{name: partial(_call, handler) for name, handler in application.rpcs.items()},
        }
        for name, rpc in rpcs.items():
            node = store.schema.inputs.children.get(name)
            if node is None:
                raise ValueError(f"the schema has no RPC {name}")
            self._operations[node.namespace, node.name] = partial(self._invoke, node, rpc)

    @property
    def state(self) -> dict[str, StateProvider]:
        parts = (self._library, self.datastores.locks, self.sessions)
        return {
            "/ietf-netconf-monitoring:netconf-state": lambda: {
                name: data for part in parts for name, data in part.report().items()
            }
        }

    def access(self, session: Session) -> Access:
        if session.is_administrator:
            return UNRESTRICTED
        return self._store.nacm.access(self._store.running.root, session.username)

    def greeted(self, session: Session) -> None:
        self.sessions.greeted(session)

    def closed(self, session: Session, ending: Ending) -> None:
        self.subscriptions.session_closed(session)
        self.sessions.closed(session, ending)
        self.datastores.session_closed(session)

    def stop(self) -> None:
        self.datastores.stop()
        for session in self.sessions:
            session.close("the server is stopping", Ending.OTHER)

    def execute(self, session: Session, operation: Element) -> Body:
        namespace, name = split(operation)
        code = self._operations.get((namespace or BASE, name))
        if code is None:
            raise ProtocolError("operation-not-supported", self._unknown(namespace, name))
        self.authorise(session, namespace or BASE, name)
        return code(session, operation)

    def authorise(self, session: Session, namespace: str, name: str) -> None:
        """RFC 8341 section 3.4.4."""
        if session.is_administrator:
            return
        rpc = self._store.schema.inputs.by_tag[f"{{{namespace}}}{name}"]
        if not session.access.may_execute(rpc.module, name, rpc.guard == "all"):
            raise self._denial(rpc, f"you may not use <{name}>")

    def _denial(self, rpc: Node, message: str) -> ProtocolError:
        self._store.nacm.denied["operations"] += 1
        return ProtocolError("access-denied", message, f"/ietf-netconf:rpc/{rpc.member}")

    def _invoke(self, node: Node, rpc: _Rpc, session: Session, operation: Element) -> str:
        schema = self._store.schema
        given = validate_input(schema, self._store.running.root, node, operation)
        if session.access.conceals(node, branch_from(node, given).members):
            raise self._denial(node, f"you may not use <{node.name}> on data that you may not read")
        output = schema.outputs.children[node.member]
        return content(output, branch_from(output, rpc(session, given) or {})) or OK

    def _unknown(self, namespace: str, name: str) -> str:
        for home, known in self._operations:
            if known == name:
                return f'<{name}> needs xmlns="{home}"'
        return f'there is no operation <{name} xmlns="{namespace}">'

    def _close_session(self, session: Session, operation: Element) -> str:
        Parameters(operation)
        session.after_reply(lambda: session.close("the client asked", Ending.CLOSED))
        return OK

    def _kill_session(self, session: Session, operation: Element) -> str:
        number = Parameters(operation, "session-id").integer("session-id", least=1)
        victim = self.sessions.get(number)
        if victim is None:
            raise ProtocolError("invalid-value", f"there is no session {number}")
        if victim is session:
            raise ProtocolError("invalid-value", "a session ends itself with close-session")
        victim.killed_by = session.id
        victim.close(f"killed by {session}", Ending.KILLED)
        return OK

    def _get_schema(self, session: Session, operation: Element) -> str:
        given = Parameters(operation, "identifier", "version", "format")
        if (given.text("format") or "yang").rpartition(":")[2] != "yang":
            raise DataError("invalid-value", 'schemas are served in the format "yang" alone')
        text = self._library.text(given.required_text("identifier"), given.text("version"))
        return f'<data xmlns="{_MONITORING}">{escape(text)}</data>'


def _call(handler: RpcHandler, session: Session, given: Data) -> Data | None:
    try:
        return wait(asyncio.ensure_future(handler(given), loop=asyncio.get_running_loop()))
    except asyncio.CancelledError:
        raise DataError("operation-failed", "the operation was abandoned") from None


def _by_node(schema: Schema, state: Mapping[str, StateProvider]) -> dict[Node, StateProvider]:
    providers = {schema.node(path): provider for path, provider in state.items()}
    for node in providers:
        if node.config or not (node.parent and node.parent.config):
            raise ValueError(f"{node.path} is not a state node under configuration or the root")
    return providers
