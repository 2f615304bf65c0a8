"""The NETCONF server of one agent. The runtime starts here:

    server = Server(modules, state_dir, first_config)
    server.attach(MyApplication(server.notify))
    listener = await ssh.listen(server, "127.0.0.1", 0)    # .port, .host_key
    ...
    await listener.close()
    server.close()

With no state directory and no listener a server touches neither disk nor network: `connect`
gives a session that takes and gives bytes.
"""

from gmplsd.management.server import ManagementServer
from gmplsd.management.session import IN_PROCESS, Peer, Transport
from gmplsd.netconf.session import NetconfSession


class Server(ManagementServer):
    def connect(
        self, username: str, transport: Transport, peer: Peer = IN_PROCESS
    ) -> NetconfSession:
        """Start a session for a user whom the transport has authenticated. Our hello is sent.

        `Session.receive` answers a short request before it returns. A long one, and an RPC of the
        application, go on in the running event loop. Raises BusyError and StateError.
        """
        operations = self.operations
        user = self.users.get(username)
        self.make_room(user)
        self.check_room()
        session = NetconfSession(
            next(self.session_ids), username, peer, transport, operations, self.resources
        )
        # A name with no account comes from a certificate, or from the program that we are part of.
        session.is_administrator = user.administrator if user else peer is IN_PROCESS
        operations.sessions.opened(session)
        session.start(self.library.capabilities)
        return session
