"""The life of a Call (RFC 4974 section 6). An event that a state does not list changes nothing."""

from enum import IntEnum, auto


class State(IntEnum):
    IDLE = auto()  # neither end holds it; if it is configured here, it will be requested again
    REQUESTED = auto()
    ESTABLISHED = auto()
    REFRESHING = auto()  # established, with a request that awaits its answer
    ABANDONING = auto()  # a set-up was never answered, so it is torn down (section 6.2.2)
    TEARING_DOWN = auto()


class Event(IntEnum):
    REQUEST = auto()  # it is configured or edited, or there is doubt about the other end
    DELETED = auto()
    ACCEPTED = auto()  # this node has granted a request of the other end
    CONFIRMED = auto()  # the other end has granted ours
    TIMEOUT = auto()
    ENDED = auto()  # it was refused, torn down or given up


_S, _E = State, Event
_LIVE = {_E.DELETED: _S.TEARING_DOWN, _E.ACCEPTED: _S.ESTABLISHED, _E.ENDED: _S.IDLE}

TRANSITIONS: dict[State, dict[Event, State]] = {
    _S.IDLE: {**_LIVE, _E.REQUEST: _S.REQUESTED, _E.TIMEOUT: _S.REQUESTED},
    _S.REQUESTED: {
        **_LIVE,
        _E.REQUEST: _S.REQUESTED,
        _E.CONFIRMED: _S.ESTABLISHED,
        _E.TIMEOUT: _S.ABANDONING,
    },
    _S.ESTABLISHED: {
        **_LIVE,
        _E.REQUEST: _S.REFRESHING,
        _E.CONFIRMED: _S.ESTABLISHED,
        _E.TIMEOUT: _S.REFRESHING,
    },
    _S.REFRESHING: {
        **_LIVE,
        _E.REQUEST: _S.REFRESHING,
        _E.CONFIRMED: _S.ESTABLISHED,
        _E.TIMEOUT: _S.REFRESHING,
    },
    _S.ABANDONING: {**_LIVE, _E.REQUEST: _S.REQUESTED, _E.TIMEOUT: _S.REQUESTED},
    _S.TEARING_DOWN: {_E.TIMEOUT: _S.TEARING_DOWN, _E.ENDED: _S.IDLE},
}

HELD = frozenset({_S.ESTABLISHED, _S.REFRESHING})
SENDS_SETUP = frozenset({_S.REQUESTED, _S.REFRESHING})
SENDS_TEARDOWN = frozenset({_S.ABANDONING, _S.TEARING_DOWN})
