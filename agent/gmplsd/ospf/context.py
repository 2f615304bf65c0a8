"""What the parts of one instance share."""

from dataclasses import dataclass
from random import Random

from gmplsd.model.timers import Timers
from gmplsd.ospf.api import InstanceSettings, OspfHost
from gmplsd.ospf.database import Database
from gmplsd.ospf.quota import Quota


@dataclass(frozen=True, slots=True)
class Context:
    settings: InstanceSettings
    host: OspfHost
    timers: Timers
    rng: Random
    quota: Quota
    database: Database

    def jittered(self, interval: float) -> float:
        """A little less than `interval`, so that routers started together drift apart."""
        return interval * self.rng.uniform(0.9, 1.0)
