"""A server on a clock that the test moves, and short ways to write requests."""

import heapq
import itertools
from types import SimpleNamespace

from lxml import etree

from gmplsd.store.persistence.users import User
from tests.store.zoo import Zoo, start
from tests.support.netconf import MemoryClient, find
from tests.support.replies import NMDA

IETF = "urn:ietf:params:xml:ns:yang:ietf"
SN = f"{IETF}-subscribed-notifications"
YP = f"{IETF}-yang-push"
DS = f'xmlns:ds="{IETF}-datastores"'


class World:
    """Time starts at the epoch."""

    def __init__(self, first=None, state_dir=None, **options):
        self.now = 0.0
        self.zoo = Zoo()
        self._timers = []
        self._order = itertools.count()
        self.server = start(
            state_dir, first, self.zoo, clock=lambda: self.now, call_later=self._later, **options
        )

    def client(self, name="admin", **options):
        return MemoryClient(self.server, name, **options)

    def restricted(self, name):
        """A session to which the access rules apply."""
        self.server.users.replace(User(name, administrator=False))
        return self.client(name)

    def advance(self, seconds=0):
        end = self.now + seconds
        while self._timers and self._timers[0][0] <= end:
            due, _, callback = heapq.heappop(self._timers)
            self.now = max(self.now, due)
            for each in callback:
                each()
        self.now = end

    def _later(self, delay, callback):
        held = [callback]
        heapq.heappush(self._timers, (self.now + delay, next(self._order), held))
        return SimpleNamespace(cancel=held.clear)


def names(client, source="running"):
    return find(client.get_config(source=source), "animals/animal/name")


def kinds(notifications):
    return [etree.QName(each[1]).localname for each in notifications]


def on(operation, target):
    return f"<{operation}><target><{target}/></target></{operation}>"


def copy(source, target):
    return f"<copy-config><target><{target}/></target><source>{source}</source></copy-config>"


def get_data(client, datastore, more=""):
    request = (
        f'<get-data xmlns="{NMDA}" {DS}><datastore>ds:{datastore}</datastore>{more}</get-data>'
    )
    return client.rpc(request)[0]


def sn(operation, inside):
    return f'<{operation} xmlns="{SN}" xmlns:yp="{YP}" {DS}>{inside}</{operation}>'


def establish(client, inside="<stream>NETCONF</stream>"):
    return find(client.rpc(sn("establish-subscription", inside)), "id")[0]


def push(client, datastore, xpath, trigger):
    selection = f"<yp:datastore-xpath-filter>{xpath}</yp:datastore-xpath-filter>"
    return establish(client, f"<yp:datastore>ds:{datastore}</yp:datastore>{selection}{trigger}")
