"""The life of a tunnel. An event that a state does not list changes nothing."""

from enum import IntEnum, auto


class State(IntEnum):
    # With no established LSP.
    CLOSED = auto()
    RELEASING = auto()  # its last LSP is giving its resources back
    QUEUED = auto()
    SETTING_UP = auto()
    RECOVERING = auto()  # an LSP from before a restart awaits its Resv
    BACKING_OFF = auto()
    BLOCKED = auto()  # there is no route until the network changes
    # With one.
    UP = auto()
    RECOVERED = auto()  # the last edit before the restart may not have been made
    CHANGE_QUEUED = auto()
    MODIFYING = auto()  # in place
    MOVE_QUEUED = auto()
    MOVING = auto()  # by make-before-break
    CHANGE_BACKING_OFF = auto()
    CHANGE_BLOCKED = auto()


class Event(IntEnum):
    EDITED = auto()
    SESSION_EDITED = auto()  # in a way that no LSP can take over from another
    CLOSED = auto()
    USERS_CHANGED = auto()  # the LSPs in its link need something else of it
    MOVE = auto()  # a drain or a reoptimization asks for another route
    RETRY = auto()  # the pause is over, or the network has changed
    SIGNALLED = auto()  # a new LSP
    ADOPTED = auto()
    ESTABLISHED = auto()
    MODIFICATION_SENT = auto()
    MODIFIED = auto()
    SETTLED = auto()  # its LSP is all that is asked
    CRANKBACK = auto()  # an attempt has failed, and there is another to make
    PAUSED = auto()  # the next attempt needs what the last ones are giving back
    GAVE_UP = auto()
    NO_ROUTE = auto()
    LOST = auto()  # its established LSP


_S, _E = State, Event
_ALWAYS = {_E.CLOSED: _S.CLOSED}
_WITHOUT_LSP = _ALWAYS | {_E.EDITED: _S.QUEUED, _E.SESSION_EDITED: _S.QUEUED}
_WITH_LSP = _ALWAYS | {
    _E.EDITED: _S.CHANGE_QUEUED,
    _E.SESSION_EDITED: _S.RELEASING,
    _E.USERS_CHANGED: _S.CHANGE_QUEUED,
    _E.MOVE: _S.MOVE_QUEUED,
    _E.SIGNALLED: _S.MOVING,
    _E.CRANKBACK: _S.MOVE_QUEUED,
    _E.GAVE_UP: _S.CHANGE_BACKING_OFF,
    _E.NO_ROUTE: _S.CHANGE_BLOCKED,
    _E.LOST: _S.QUEUED,
}

TRANSITIONS: dict[State, dict[Event, State | None]] = {
    _S.CLOSED: {
        _E.EDITED: _S.QUEUED,
        _E.SIGNALLED: _S.SETTING_UP,  # an automatic FA starts on the route of its user
        _E.ADOPTED: _S.RECOVERING,
    },
    _S.RELEASING: {**_ALWAYS, _E.RETRY: _S.QUEUED},
    _S.QUEUED: {
        **_WITHOUT_LSP,
        _E.SIGNALLED: _S.SETTING_UP,
        _E.ADOPTED: _S.RECOVERING,
        _E.CRANKBACK: _S.QUEUED,
        _E.PAUSED: _S.RELEASING,
        _E.GAVE_UP: _S.BACKING_OFF,
        _E.NO_ROUTE: _S.BLOCKED,
    },
    _S.SETTING_UP: {
        **_WITHOUT_LSP,
        _E.SESSION_EDITED: _S.RELEASING,
        _E.ESTABLISHED: _S.UP,
        _E.CRANKBACK: _S.QUEUED,
        _E.GAVE_UP: _S.BACKING_OFF,
    },
    _S.RECOVERING: {
        **_ALWAYS,
        _E.SESSION_EDITED: _S.RELEASING,
        _E.ESTABLISHED: _S.RECOVERED,
        _E.CRANKBACK: _S.QUEUED,
        _E.GAVE_UP: _S.BACKING_OFF,
    },
    _S.BACKING_OFF: {**_WITHOUT_LSP, _E.RETRY: _S.QUEUED},
    _S.BLOCKED: {**_WITHOUT_LSP, _E.RETRY: _S.QUEUED},
    _S.UP: {**_WITH_LSP},
    _S.RECOVERED: {
        **_WITH_LSP,
        _E.EDITED: None,
        _E.USERS_CHANGED: None,
        _E.SETTLED: _S.CHANGE_QUEUED,
    },
    _S.CHANGE_QUEUED: {**_WITH_LSP, _E.MODIFICATION_SENT: _S.MODIFYING, _E.SETTLED: _S.UP},
    _S.MODIFYING: {**_WITH_LSP, _E.MODIFIED: _S.CHANGE_QUEUED},
    _S.MOVE_QUEUED: {**_WITH_LSP, _E.EDITED: None, _E.USERS_CHANGED: None, _E.MOVE: None},
    _S.MOVING: {
        **_WITH_LSP,
        _E.USERS_CHANGED: None,
        _E.MOVE: None,
        _E.ESTABLISHED: _S.UP,
        _E.LOST: _S.SETTING_UP,
    },
    _S.CHANGE_BACKING_OFF: {**_WITH_LSP, _E.RETRY: _S.CHANGE_QUEUED},
    _S.CHANGE_BLOCKED: {**_WITH_LSP, _E.RETRY: _S.CHANGE_QUEUED},
}

# What a tunnel waits for in each state.
AWAITS_TURN = frozenset({_S.QUEUED, _S.RECOVERED, _S.CHANGE_QUEUED, _S.MOVE_QUEUED})
AWAITS_NEW_LSP = frozenset({_S.SETTING_UP, _S.RECOVERING, _S.MOVING})
AWAITS_ANSWER = AWAITS_NEW_LSP | {_S.MODIFYING}
AWAITS_RETRY = frozenset({_S.BACKING_OFF, _S.CHANGE_BACKING_OFF})
AWAITS_NETWORK = frozenset({_S.BLOCKED, _S.CHANGE_BLOCKED})
IN_PROGRESS = AWAITS_TURN | AWAITS_ANSWER | {_S.RELEASING}
