"""Why a packet was not accepted."""


class DropError(Exception):
    """A packet is dropped. `reason` is the name it is counted under, such as `bad-checksum`."""

    def __init__(self, reason: str, detail: str = "") -> None:
        super().__init__(f"{reason}: {detail}" if detail else reason)
        self.reason = reason
