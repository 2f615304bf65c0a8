"""RSVP-TE messages and their objects. Importing this package registers every object."""

from gmplsd.model.request import Affinities
from gmplsd.wire.rsvp.adspec import Adspec
from gmplsd.wire.rsvp.attributes import (
    AdminStatus,
    Attributes,
    CallAttributes,
    CallBit,
    LspAttributes,
    LspBit,
    LspRequiredAttributes,
    ProtectionInfo,
)
from gmplsd.wire.rsvp.base import (
    ClassNum,
    Malformed,
    RsvpObject,
    UnknownClass,
    UnknownCType,
    Unparsed,
)
from gmplsd.wire.rsvp.errors import Error, ErrorCode, ErrorPair, describe
from gmplsd.wire.rsvp.fields import Tlv, Words
from gmplsd.wire.rsvp.hierarchy import (
    Action,
    ComponentLink,
    IgpInstance,
    TunnelInterfaceId,
)
from gmplsd.wire.rsvp.hop import (
    ErrorFlag,
    ErrorSpec,
    IfIdTlv,
    IfIdType,
    InterfaceAddress,
    InterfaceIndex,
    InterfaceLabel,
    NodeId,
    RsvpHop,
)
from gmplsd.wire.rsvp.integrity import Integrity, read_integrity, sign, verify
from gmplsd.wire.rsvp.labels import (
    GENERALIZED_LABEL,
    MPLS_LABEL,
    AcceptableLabelSet,
    AnyLabel,
    AnyLabelSet,
    Label,
    LabelRequest,
    LabelSet,
    MplsLabelRequest,
    RecoveryLabel,
    SetAction,
    SuggestedLabel,
    UpstreamLabel,
)
from gmplsd.wire.rsvp.message import (
    HEADER_SIZE,
    REFRESH_REDUCTION,
    Message,
    MessageType,
    frame,
    read_header,
    unbundle,
)
from gmplsd.wire.rsvp.neighbor import (
    ACK_DESIRED,
    MAX_EPOCH,
    RECOVERY_PATH,
    AnyMessageId,
    Capability,
    Hello,
    MessageId,
    MessageIdAck,
    MessageIdList,
    MessageIdNack,
    RestartCap,
)
from gmplsd.wire.rsvp.routes import ExcludeRoute, ExplicitRoute, LinkCapability, RecordRoute
from gmplsd.wire.rsvp.session import (
    FilterSpec,
    IpFilterSpec,
    IpSender,
    IpSenderTemplate,
    IpSession,
    NotifyRequest,
    Reservation,
    ResvConfirm,
    Sender,
    SenderTemplate,
    Session,
    SessionAttribute,
    SessionFlag,
    Style,
    TimeValues,
    session_name,
)
from gmplsd.wire.rsvp.subobjects import (
    AutonomousSystem,
    Descriptor,
    Exclude,
    Exrs,
    MaxReservable,
    Prefix,
    RecordedAttributes,
    RecordFlag,
    RouteLabel,
    Srlg,
    Subobject,
    SwitchingCapability,
    UnknownSubobject,
    Unnumbered,
)
from gmplsd.wire.rsvp.traffic import (
    BandwidthProfile,
    Ethernet,
    Flowspec,
    NullService,
    Rspec,
    SenderTspec,
    SonetSdh,
    Sson,
    TokenBucket,
    Traffic,
)
