"""Creating, changing and deleting a tunnel or a call."""

from typing import TYPE_CHECKING

from gmplsd.client import messages
from gmplsd.client.errors import ClientError, RpcError
from gmplsd.runtime.textfile import suggestion
from gmplsd.store.xmltext import Element

if TYPE_CHECKING:
    from gmplsd.client.session import Session


class Edit:
    """An edit of one list. `kind` is `tunnel`, `call` or `link`."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._top = messages.gmpls(f"{kind}s", f"{kind}s")

    def entry(self, name: str) -> Element:
        return messages.add(self._top, self._kind, {"name": name})

    async def create(self, session: "Session") -> None:
        messages.mark(self._top[0], "create")
        try:
            await session.request(messages.edit(self._top))
        except RpcError as error:
            if error.tag != "data-exists":
                raise
            kind, name = self._kind, self._top[0][0].text
            raise ClientError(
                f"{session.name} already has a {kind} {name!r}; change it with: gmplsd {kind} set"
            ) from None

    async def change(self, session: "Session") -> None:
        await self._need_entries(session)
        await session.request(messages.edit(self._top))

    async def delete(self, session: "Session") -> None:
        await self._need_entries(session)
        for entry in self._top:
            messages.mark(entry, "delete")
        await session.request(messages.edit(self._top))

    async def _need_entries(self, session: "Session") -> None:
        """A merge would create what a misspelt name names."""
        top = f"{self._kind}s"
        data = await session.get(messages.gmpls(top, top, {self._kind: {"name": None}}))
        known = messages.texts(data, f"{top}/{self._kind}/name")
        for entry in self._top:
            if (name := entry[0].text or "") not in known:
                hint = suggestion(name, known)
                raise ClientError(f"{session.name} has no {self._kind} {name!r}{hint}")
