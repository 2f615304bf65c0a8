"""Another make of router: a node whose OSPF runs on, and whose RSVP a test speaks by hand."""

from dataclasses import replace

from gmplsd.model.switching import Encoding, Payload, Switching
from gmplsd.wire import rsvp
from gmplsd.wire.ip import PROTOCOL_RSVP, Datagram
from gmplsd.wire.rsvp import MessageType

PACKETS = rsvp.LabelRequest(Encoding.PACKET, Switching.PSC_1, Payload.IPV4)


def rewrite(net, sender, change):
    """Pass each RSVP message from `sender` through `change`, which gives one or None."""

    def tap(packet):
        datagram = packet.datagram
        if packet.sender != sender.name or datagram.source != sender.id or not packet.messages:
            return packet.data
        changed = [each.encode() for each in map(change, packet.messages) if each]
        if not changed:
            return None
        payload = rsvp.frame(MessageType.BUNDLE, changed, 1) if len(changed) > 1 else changed[0]
        return replace(datagram, payload=payload).encode()

    net.taps.append(tap)


def with_objects(message, cls, change):
    objects = (change(each) if isinstance(each, cls) else each for each in message.objects)
    return replace(message, objects=tuple(filter(None, objects)))


class Foreign:
    """It has no refresh reduction and no Hello. Its link to `neighbor` has the identifier 1."""

    def __init__(self, net, element, neighbor):
        self._net = net
        self.id, self._name, self._neighbor = element.id, element.name, neighbor
        self.heard = []
        self._ids = set()
        element.kill()
        element.host.tables.clear()
        net.taps.append(self._tap)
        element.start()
        neighbor.restart()
        net.settle(3)

    def _tap(self, packet):
        if not packet.messages:
            return packet.data
        if packet.receiver == self._name and packet.datagram.destination == self.id:
            self.heard += (each for each in packet.messages if not self._is_repeated(each))
            return None
        return None if packet.datagram.source == self.id else packet.data

    def _is_repeated(self, message):
        identifier = message.get(rsvp.MessageId)
        is_repeated = identifier in self._ids
        self._ids |= {identifier} - {None}
        return is_repeated

    def take(self, kind):
        found = [each for each in self.heard if each.type is kind]
        self.heard = [each for each in self.heard if each.type is not kind]
        return found

    def send(self, kind, *objects, flags=0, to=None, **header):
        payload = rsvp.Message(kind, tuple(filter(None, objects)), flags).encode()
        datagram = Datagram(self.id, to or self._neighbor.id, PROTOCOL_RSVP, payload, **header)
        self._net.inject(self._name, self._neighbor.name, datagram.encode())
        self._net.run(0.1)

    def path_objects(self, to, *more, tunnel=1, lsp=1, call=0, **replaced):
        objects = {
            "session": rsvp.Session(to.id, tunnel, self.id, call),
            "hop": rsvp.RsvpHop(self.id, 0, (rsvp.InterfaceIndex(self.id, 1),)),
            "time": rsvp.TimeValues(30_000),
            "request": PACKETS,
            "sender": rsvp.SenderTemplate(self.id, lsp),
            "tspec": rsvp.SenderTspec(rsvp.TokenBucket.of(10**6)),
        }
        return [*(objects | replaced).values(), *more]

    def path(self, to, *more, **options):
        self.send(MessageType.PATH, *self.path_objects(to, *more, **options))

    def tear(self, to, tunnel=1):
        session, hop, _, _, sender, tspec = self.path_objects(to, tunnel=tunnel)
        self.send(MessageType.PATH_TEAR, session, hop, sender, tspec)

    def error(self):
        """The error of the one PathErr that has come."""
        (message,) = self.take(MessageType.PATH_ERR)
        return message.require(rsvp.ErrorSpec)

    def resv(self, path, label, *more, kind=MessageType.RESV):
        self.send(
            kind,
            path.require(rsvp.Session),
            rsvp.RsvpHop(self.id, 0, path.require(rsvp.RsvpHop).tlvs),
            rsvp.TimeValues(30_000),
            rsvp.Style(rsvp.Reservation.SHARED_EXPLICIT),
            rsvp.Flowspec(path.require(rsvp.SenderTspec).traffic),
            path.require(rsvp.SenderTemplate).filter,
            rsvp.Label(label),
            *more,
        )

    def refuse(self, path, error, flags=0):
        sender = path.require(rsvp.SenderTemplate), path.require(rsvp.SenderTspec)
        spec = rsvp.ErrorSpec(self.id, error, flags)
        self.send(MessageType.PATH_ERR, path.require(rsvp.Session), spec, *sender)
