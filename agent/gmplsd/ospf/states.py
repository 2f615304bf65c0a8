"""The neighbour state machine (RFC 2328 section 10.3)."""

from enum import Enum, auto

from gmplsd.ospf.api import NeighborState as State


class Event(Enum):
    """Section 10.2. An event whose outcome depends on a question is one here for each answer.

    2-WayReceived and AdjOK? ask whether an adjacency is wanted; ExchangeDone, if requests remain.
    """

    HELLO_RECEIVED = auto()
    TWO_WAY_RECEIVED = auto()
    TWO_WAY_RECEIVED_NO_ADJACENCY = auto()
    ADJ_OK = auto()
    ADJ_NOT_OK = auto()
    ONE_WAY_RECEIVED = auto()
    NEGOTIATION_DONE = auto()
    EXCHANGE_DONE = auto()
    EXCHANGE_DONE_WITH_REQUESTS = auto()
    LOADING_DONE = auto()
    SEQ_NUMBER_MISMATCH = auto()
    BAD_LS_REQ = auto()
    MTU_CHANGED = auto()  # not in the RFC: only a new exchange compares the MTUs again
    INACTIVITY_TIMER = auto()
    KILL_NBR = auto()


class Action(Enum):
    NONE = auto()
    RESTART_INACTIVITY_TIMER = auto()
    NEGOTIATE = auto()
    LIST_DATABASE = auto()
    RENEGOTIATE = auto()
    CLEAR_LISTS = auto()
    TEAR_DOWN = auto()


_FLOODING = (State.EXCHANGE, State.LOADING, State.FULL)
_ADJACENT = (State.EXSTART, *_FLOODING)
_TWO_WAY = (State.TWO_WAY, *_ADJACENT)
_HEARD = (State.INIT, *_TWO_WAY)

# In these states, this event leads to this state (None: the same) and this action.
_ROWS: tuple[tuple[tuple[State, ...], Event, State | None, Action], ...] = (
    ((State.DOWN,), Event.HELLO_RECEIVED, State.INIT, Action.RESTART_INACTIVITY_TIMER),
    (_HEARD, Event.HELLO_RECEIVED, None, Action.RESTART_INACTIVITY_TIMER),
    ((State.INIT,), Event.TWO_WAY_RECEIVED, State.EXSTART, Action.NEGOTIATE),
    ((State.INIT,), Event.TWO_WAY_RECEIVED_NO_ADJACENCY, State.TWO_WAY, Action.NONE),
    ((State.TWO_WAY,), Event.ADJ_OK, State.EXSTART, Action.NEGOTIATE),
    (_ADJACENT, Event.ADJ_NOT_OK, State.TWO_WAY, Action.CLEAR_LISTS),
    ((State.EXSTART,), Event.NEGOTIATION_DONE, State.EXCHANGE, Action.LIST_DATABASE),
    ((State.EXCHANGE,), Event.EXCHANGE_DONE, State.FULL, Action.NONE),
    ((State.EXCHANGE,), Event.EXCHANGE_DONE_WITH_REQUESTS, State.LOADING, Action.NONE),
    ((State.LOADING,), Event.LOADING_DONE, State.FULL, Action.NONE),
    (_FLOODING, Event.SEQ_NUMBER_MISMATCH, State.EXSTART, Action.RENEGOTIATE),
    (_FLOODING, Event.BAD_LS_REQ, State.EXSTART, Action.RENEGOTIATE),
    (_ADJACENT, Event.MTU_CHANGED, State.EXSTART, Action.RENEGOTIATE),
    (_TWO_WAY, Event.ONE_WAY_RECEIVED, State.INIT, Action.CLEAR_LISTS),
    (_HEARD, Event.INACTIVITY_TIMER, State.DOWN, Action.TEAR_DOWN),
    (_HEARD, Event.KILL_NBR, State.DOWN, Action.TEAR_DOWN),
)

_TABLE = {
    (state, event): (state if target is None else target, action)
    for states, event, target, action in _ROWS
    for state in states
}


def transition(state: State, event: Event) -> tuple[State, Action]:
    """An event that the table does not list for a state changes nothing."""
    return _TABLE.get((state, event), (state, Action.NONE))
