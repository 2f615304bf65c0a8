"""What the engine makes of a driver's late answers and news, on the virtual clock."""

from gmplsd.fabric.software import SoftwareFabric
from tests.network.labs import SQUARE
from tests.network.simulator import Network


class Remote(SoftwareFabric):
    """Its changes wait for `flush`."""

    def start(self, listener):
        self.listener, self.queue, self.refusal = listener, [], None

    def connect(self, entry, done):
        self.queue.append((entry, done))

    def disconnect(self, entry):
        self.queue.append((entry, None))

    def flush(self):
        while self.queue:
            entry, done = self.queue.pop(0)
            if done is None:
                super().disconnect(entry)
            elif self.refusal:
                done(self.refusal)
            else:
                super().connect(entry, done)

    def lose(self, entry):
        super().disconnect(entry)
        self.listener.lost(entry, "the card was pulled")


def with_remote_fabric(name):
    """A tunnel from a to d is up, by b."""
    net, made = Network(SQUARE), []
    element = net.elements[name]
    element.host.driver = lambda *given: made.append(Remote(*given)) or made[-1]
    element.restart()
    net.settle(15)
    assert net.a.provision("t", net.d)["status"] == "signaling"
    made[0].flush()
    net.settle()
    assert net.a.trace("t") == ["b", "d"]
    return net, made[0]


def test_a_link_fails_while_it_has_no_carrier():
    net, fabric = with_remote_fabric("b")
    fabric.listener.carrier("to-d", False)
    net.b.set_link("to-d", metric=9)  # an edit does not bring the light back
    net.settle()
    assert (net.b.link("to-d")["status"], net.a.trace("t")) == ("failed", ["c", "d"])
    fabric.listener.carrier("to-d", True)
    assert net.b.link("to-d")["status"] == "up"


def test_the_lsp_of_a_lost_entry_is_set_up_anew():
    net, fabric = with_remote_fabric("b")
    before = net.a.tunnel("t")["lsp-id"]
    fabric.lose(*fabric.entries())
    net.settle()
    assert net.a.trace("t") == ["c", "d"]
    assert net.a.tunnel("t")["lsp-id"] != before
    assert net.b.lsps() == net.b.cross_connects() == []


def test_nothing_is_left_when_an_lsp_fails_and_its_waiting_successor_is_refused():
    net, fabric = with_remote_fabric("a")
    net.a.provision("t", explicit_route={"hop": {"index": 1, "node": net.c.id}})
    assert fabric.queue
    net.a.cut("to-b")
    fabric.refusal = "no"
    fabric.flush()
    assert net.a.cross_connects() == []
