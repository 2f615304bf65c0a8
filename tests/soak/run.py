"""One seed from start to end. docs/architecture.md lists what it checks."""

import logging
import traceback

from tests.soak import checks, history, intents, light, offers
from tests.soak.storm import Storm
from tests.soak.world import World

HEALING = 110  # seconds: state that missed its teardown lives for 52.5, and a pause lasts 30

# A run of this many seeds fails if one of these never came up.
ENOUGH_SEEDS = 100
EXPECTED = (
    *intents.KINDS,
    *(f"edit of {each}" for each in intents.EDITS),
    *(f"Call edit of {each}" for each in intents.CALL_EDITS),
    "offer of compute-path",
    *light.KINDS,
    *(f"largest LSP on a link of kind {each}" for each in ("physical", "fa", "soft-fa", "virtual")),
)
# Cases that random edits seldom reach. Each seed tries one.
_RARE = history.try_shrinking, history.try_renumbering, offers.try_way_back


def play(seed, say=lambda text: None):
    """Gives a count of what came up, or raises AssertionError."""
    world = World(seed, say)
    net = world.net
    before = net.resources()
    Storm(world, [(node, name) for node in net for name in before[node.name]["links"]]).blow()
    world.run(HEALING, 30)
    _check_healed(world)
    world.delete_failed()
    world.run(1)
    checks.check_accounts(net)
    light.check_spectrum(net)
    for trial in (offers.try_route, offers.try_advertisement) * 2:
        trial(world)
    world.delete_all()
    world.run(8, 4)
    light.try_lightpaths(world)
    world.delete_all()
    world.route_by_metric()
    world.run(8, 4)
    history.add_background(world)
    history.try_places(world)
    world.rng.choice([history.try_hierarchy, history.try_hierarchy, history.try_call])(world)
    world.delete_all()
    world.run(8, 4)
    _RARE[seed % len(_RARE)](world)
    world.delete_all()
    world.run(8, 4)
    checks.check_empty(net, before)
    return world.tally


def attempt(seed, say=lambda text: None):
    """As `play`, with a failure as text. An error in the log is a failure."""
    handler = _Raise(logging.ERROR)
    logging.getLogger().addHandler(handler)
    try:
        return play(seed, say)
    except Exception:
        return traceback.format_exc()
    finally:
        logging.getLogger().removeHandler(handler)


def _check_healed(world):
    net, unmet = world.net, {}
    checks.check_databases(net, world.run)
    for name, call in world.calls.items():
        checks.check_call(name, call)
    for name, intent in world.tunnels.items():
        state = world.state(name)
        checks.check_tunnel(name, intent, state)
        if checks.is_up(state):
            world.tally.update(intent.kinds)
        elif "call" not in intent.leaves or world.calls[intent.leaves["call"]].leaves["enabled"]:
            unmet[name] = intent
    checks.check_no_way(net, world.lab, unmet)
    checks.check_ends_agree(list(net))
    light.check_lightpaths(world)
    failed = {n: e for n, e in world.tunnels.items() if e.ingress.status(n) == "failed"}
    checks.check_alarms(net, failed)


class _Raise(logging.Handler):
    def emit(self, record):
        raise AssertionError(self.format(record))
