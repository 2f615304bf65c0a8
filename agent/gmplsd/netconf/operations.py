"""Finds the code for each operation: the protocol's own, or an RPC of the application."""

from collections.abc import Callable, Mapping

from gmplsd.netconf.datastores import Datastores
from gmplsd.netconf.library import Library
from gmplsd.netconf.messages import OK, ProtocolError
from gmplsd.netconf.parameters import Parameters
from gmplsd.netconf.session import Answer, Session
from gmplsd.netconf.stream import NOTIFICATION, Stream
from gmplsd.store.api import Application, Data, DataError, RpcHandler, StateProvider
from gmplsd.store.convert import branch_from
from gmplsd.store.nodes import Node
from gmplsd.store.render import content
from gmplsd.store.schema import Schema
from gmplsd.store.store import Store
from gmplsd.store.validation import validate_input
from gmplsd.store.xmltext import BASE, Element, escape, split

_MONITORING = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"


class Operations:
    """The `session.Service` of a server."""

    def __init__(
        self, library: Library, store: Store, stream: Stream, application: Application
    ) -> None:
        self.sessions: dict[int, Session] = {}
        self.namespaces = library.schema.namespaces
        self._library = library
        self._store = store
        self._stream = stream
        self._handlers = dict(application.rpcs)
        if unknown := self._handlers.keys() - store.schema.inputs.children.keys():
            raise ValueError(f"the schema has no RPC {min(unknown)}")
        state = {**library.state, **stream.state, **application.state}
        self._datastores = datastores = Datastores(store, _by_node(store.schema, state))
        self._builtin: dict[tuple[str, str], Callable[[Session, Element], str]] = {
            (BASE, "get"): datastores.get,
            (BASE, "get-config"): datastores.get_config,
            (BASE, "edit-config"): datastores.edit_config,
            (BASE, "copy-config"): datastores.copy_config,
            (BASE, "delete-config"): datastores.delete_config,
            (BASE, "validate"): datastores.validate,
            (BASE, "commit"): datastores.commit,
            (BASE, "discard-changes"): datastores.discard_changes,
            (BASE, "lock"): datastores.lock,
            (BASE, "unlock"): datastores.unlock,
            (BASE, "close-session"): self._close_session,
            (BASE, "kill-session"): self._kill_session,
            (_MONITORING, "get-schema"): self._get_schema,
            (NOTIFICATION, "create-subscription"): stream.create_subscription,
        }

    def opened(self, session: Session) -> None:
        self.sessions[session.id] = session

    def closed(self, session: Session) -> None:
        del self.sessions[session.id]
        self._stream.unsubscribe(session)
        self._datastores.release_locks(session)

    def execute(self, session: Session, operation: Element) -> Answer:
        namespace, name = split(operation)
        if builtin := self._builtin.get((namespace or BASE, name)):
            return builtin(session, operation)
        schema = self._store.schema
        rpc = schema.inputs.by_tag.get(operation.tag)
        if rpc is None or rpc.member not in self._handlers:
            raise ProtocolError("operation-not-supported", self._unknown(namespace, name))
        given = validate_input(schema, self._store.running.root, rpc, operation)
        return _call(self._handlers[rpc.member], given, schema.outputs.children[rpc.member])

    def _unknown(self, namespace: str, name: str) -> str:
        rpcs = (self._store.schema.inputs.children[member] for member in self._handlers)
        for home, known in (*self._builtin, *((rpc.namespace, rpc.name) for rpc in rpcs)):
            if known == name:
                return f'<{name}> needs xmlns="{home}"'
        return f'there is no operation <{name} xmlns="{namespace}">'

    def _close_session(self, session: Session, operation: Element) -> str:
        Parameters(operation)
        session.close_after_reply()
        return OK

    def _kill_session(self, session: Session, operation: Element) -> str:
        text = Parameters(operation, "session-id").required_text("session-id")
        victim = self.sessions.get(int(text)) if text.isdecimal() and len(text) <= 10 else None
        if victim is None:
            raise ProtocolError("invalid-value", f'there is no session "{text}"')
        if victim is session:
            raise ProtocolError("invalid-value", "a session ends itself with close-session")
        victim.close(f"killed by session {session.id} of {session.username!r}")
        return OK

    def _get_schema(self, session: Session, operation: Element) -> str:
        given = Parameters(operation, "identifier", "version", "format")
        if (given.text("format") or "yang").rpartition(":")[2] != "yang":
            raise DataError("invalid-value", 'schemas are served in the format "yang" alone')
        text = self._library.text(given.required_text("identifier"), given.text("version"))
        return f'<data xmlns="{_MONITORING}">{escape(text)}</data>'


async def _call(handler: RpcHandler, given: Data, output: Node) -> str:
    return content(output, branch_from(output, await handler(given) or {})) or OK


def _by_node(schema: Schema, state: Mapping[str, StateProvider]) -> dict[Node, StateProvider]:
    providers = {schema.node(path): provider for path, provider in state.items()}
    for node in providers:
        if node.config or not (node.parent and node.parent.config):
            raise ValueError(f"{node.path} is not a state node under configuration or the root")
    return providers
