"""What goes wrong for a client. Each message names the cause, in words that a user can act on."""


class ClientError(Exception):
    pass


class UnreachableError(ClientError):
    """There is no session, or it has ended."""


class LoginError(ClientError):
    """The agent refuses the password or the key."""


class RpcError(ClientError):
    """The first `rpc-error` of a reply (RFC 6241 section 4.3)."""

    def __init__(self, node: str, tag: str, message: str, path: str, app_tag: str) -> None:
        where = f" ({path})" if path and path not in message else ""
        super().__init__(f"{node}: {message}{where}")
        self.tag = tag
        self.message = message
        self.path = path  # in the form of RFC 7951; empty if there is none
        self.app_tag = app_tag
