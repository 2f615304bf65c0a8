"""The cost of a route, as one integer.

From the most significant part: objections, avoided resources, guesses at what an edge node can
terminate, the policy's grooming and its objective, the metric, and penalties that break ties.
"""

from gmplsd.model.policy import Grooming
from gmplsd.model.telink import LinkKind
from gmplsd.te.credit import Credit
from gmplsd.te.policy import Rules, load_on
from gmplsd.te.route import Step

HOP, NEW_LSP = 1, 1 << 8
METRIC, OBJECTIVE, GROOMING = 1 << 24, 1 << 68, 1 << 132
GUESS, AVOIDED, OBJECTION = 1 << 148, 1 << 152, 1 << 176

_RESOLUTION = 1 << 24  # of a link's cost
_DEAREST = float(1 << 30)


def of_policy(rules: Rules, credit: Credit, step: Step, depth: int) -> int:
    """`depth` is the size of the stack that reached the step's near node."""
    edge, demand, cost = step.edge, step.stack[-1], 0
    if rules.link_cost:
        own = credit.on_link(edge, demand.switching)
        weight = rules.link_cost(load_on(edge, demand.switching, demand.width, own))
        cost = round(min(max(weight, 0), _DEAREST) * _RESOLUTION) * OBJECTIVE
    if rules.grooming is Grooming.FEWEST_NEW_LSPS:
        is_unreal = edge.link.kind is LinkKind.VIRTUAL and not edge.link.carriers
        cost += (len(step.stack) - depth + (is_unreal or credit.would_free(edge))) * GROOMING
    elif rules.grooming is Grooming.FEWEST_UPPER_HOPS and not step.stack[0].switching.is_channel:
        cost += (step.kept == 1) * GROOMING
    return cost
