"""The log: its formats, and the engine's events in it."""

import json
import logging
import os
import sys
from datetime import UTC, datetime

from gmplsd.store.api import Data

_events = logging.getLogger("gmplsd.event")

_SYSLOG_LEVELS = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}
_DETAILS = ("cross-connect-change", "adjustment-change")
_TROUBLE = ("failed", "waiting")


def log_event(name: str, data: Data) -> None:
    """An `api.Notify`."""
    event, level = name.partition(":")[2], logging.INFO
    if event in _DETAILS or name.startswith("ietf-alarms:"):  # an alarm repeats an event
        level = logging.DEBUG
    elif data.get("status") in _TROUBLE or data.get("state") in ("down", *_TROUBLE):
        level = logging.WARNING
    if _events.isEnabledFor(level):
        fields = {key: value for key, value in data.items() if value is not None}
        text = " ".join(f"{key}={_json(value)}" for key, value in fields.items())
        _events.log(level, "%s %s", event, text, extra={"event": event, "data": fields})


def log_to_stderr(level: int, *, as_json: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json, _is_journal()))
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    logging.getLogger("gmplsd").setLevel(level)
    # These warn of what clients do, such as hanging up. The server logs what matters of it.
    for name in ("asyncssh", "ncclient", "paramiko"):
        logging.getLogger(name).setLevel(logging.CRITICAL)


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool, is_journal: bool) -> None:
        super().__init__("%(message)s" if is_journal else "%(asctime)s %(levelname)s %(message)s")
        self._as_json = as_json
        self._is_journal = is_journal

    def format(self, record: logging.LogRecord) -> str:
        text = self._object(record) if self._as_json else super().format(record)
        if not self._is_journal:
            return text
        prefix = f"<{_SYSLOG_LEVELS.get(record.levelno, 2)}>"  # sd-daemon(3)
        return prefix + text.replace("\n", f"\n{prefix}")

    def _object(self, record: logging.LogRecord) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        fields |= {key: getattr(record, key) for key in ("event", "data") if hasattr(record, key)}
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        return _json(fields)


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=str)


def _is_journal() -> bool:
    """A child inherits the variable, so systemd.exec(5) has it compared with the stream."""
    try:
        status = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"
