"""The order of the messages from one sending address (RFC 2961 section 4.5)."""

from gmplsd.model.timers import Alarm
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.quota import IDS_SHARE, MOST_IDS

ID_SPACE = 1 << 32
_MEMORY = 32.0  # seconds for which a message can still be retransmitted


class Inbox:
    def __init__(self, context: Context, index: int) -> None:
        self._quota = context.quota
        self.base = index * ID_SPACE  # added to its IDs, to tell them from the node's others
        self.epoch: int | None = None
        # The latest ID of each subject, kept for one to two periods after it was heard.
        self._recent: dict[int, int] = {}
        self._older: dict[int, int] = {}
        self._alarm = Alarm(context.timers, self._age)

    @property
    def is_idle(self) -> bool:
        return not (self._recent or self._older)

    def start_epoch(self, epoch: int) -> None:
        self._quota.ids -= len(self._recent) + len(self._older)
        self.epoch, self._recent, self._older = epoch, {}, {}

    def admit(self, subject: int, number: int) -> bool:
        """False for a duplicate, and for a message that was overtaken."""
        latest = self._recent.get(subject, self._older.get(subject))
        if latest is not None and (latest - number) % ID_SPACE < ID_SPACE // 2:
            return False
        if self._quota.ids >= MOST_IDS and len(self._recent) + len(self._older) >= IDS_SHARE:
            self._age()  # early: a late duplicate may then be taken for news
        self._quota.ids += subject not in self._recent
        self._recent[subject] = number
        if not self._alarm.pending:
            self._alarm.restart(_MEMORY)
        return True

    def _age(self) -> None:
        self._quota.ids -= len(self._older)
        self._recent, self._older = {}, self._recent
        if self._older:
            self._alarm.restart(_MEMORY)
