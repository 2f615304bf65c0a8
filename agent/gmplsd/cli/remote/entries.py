"""Creating, changing and deleting entries of a list. `kind` is `tunnel` or `call`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from gmplsd.client import messages
from gmplsd.client.errors import ClientError, RpcError
from gmplsd.files.text import suggestion

if TYPE_CHECKING:
    from gmplsd.client.session import Session


class Edit:
    """Write the leaves into `entry`, and then `create` or `change` it."""

    def __init__(self, kind: str, name: str) -> None:
        self._kind = kind
        self._name = name
        self._top = messages.gmpls(f"{kind}s", f"{kind}s")
        self.entry = messages.add(self._top, kind, {"name": name})

    async def create(self, session: "Session") -> None:
        messages.mark(self.entry, "create")
        try:
            await session.request(messages.edit(self._top))
        except RpcError as error:
            if error.tag != "data-exists":
                raise
            taken = f"{session.name} already has a {self._kind} {self._name!r}"
            raise ClientError(f"{taken}; change it with: gmplsd {self._kind} set") from None

    async def change(self, session: "Session") -> None:
        await _need(session, self._kind, [self._name])  # a merge would create a misspelt name
        await session.request(messages.edit(self._top))


async def delete_all(session: "Session", kind: str, names: list[str]) -> None:
    await _need(session, kind, names)
    top = messages.gmpls(f"{kind}s", f"{kind}s")
    for name in dict.fromkeys(names):
        messages.mark(messages.add(top, kind, {"name": name}), "delete")
    await session.request(messages.edit(top))


async def _need(session: "Session", kind: str, names: Iterable[str]) -> None:
    top = f"{kind}s"
    data = await session.get(messages.gmpls(top, top, {kind: {"name": None}}))
    known = messages.texts(data, f"{top}/{kind}/name")
    for name in names:
        if name not in known:
            raise ClientError(f"{session.name} has no {kind} {name!r}{suggestion(name, known)}")
