"""From a client's certificate to its NETCONF user name (RFC 7589 section 7)."""

import hashlib
import ipaddress
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

_SAN_TYPES: dict[str, tuple[type[x509.GeneralName], ...]] = {
    "san-rfc822-name": (x509.RFC822Name,),
    "san-dns-name": (x509.DNSName,),
    "san-ip-address": (x509.IPAddress,),
    "san-any": (x509.RFC822Name, x509.DNSName, x509.IPAddress),
}
MAP_TYPES = ("specified", *_SAN_TYPES, "common-name")


@dataclass(frozen=True)
class CertToName:
    fingerprint: bytes  # SHA-256, of the client's certificate or of a trusted one above it
    map_type: str
    name: str = ""  # for "specified"

    @classmethod
    def parse(cls, text: str) -> "CertToName":
        """`FINGERPRINT=MAP-TYPE`, or `FINGERPRINT=specified:NAME`. Raises ValueError."""
        digits, _, rest = text.partition("=")
        map_type, _, name = rest.partition(":")
        try:
            digest = bytes.fromhex(digits.replace(":", ""))
        except ValueError:
            digest = b""
        if len(digest) == 33 and digest[0] == 4:  # RFC 7407 puts the algorithm's number first
            digest = digest[1:]
        if len(digest) != 32:
            raise ValueError(f"{digits!r} is no SHA-256 fingerprint")
        if map_type not in MAP_TYPES or bool(name) != (map_type == "specified"):
            known = ", ".join(("specified:NAME", *MAP_TYPES[1:]))
            raise ValueError(f"a fingerprint is followed by = and one of {known}")
        return cls(digest, map_type, name)


def fingerprint(certificate: x509.Certificate) -> bytes:
    return hashlib.sha256(certificate.public_bytes(Encoding.DER)).digest()


def username_for(
    chain: Sequence[x509.Certificate], trusted: set[bytes], table: Sequence[CertToName]
) -> str | None:
    """`chain` is verified and starts with the client's certificate."""
    matching = {fingerprint(chain[0])} | trusted.intersection(map(fingerprint, chain))
    for entry in table:
        if entry.fingerprint in matching:
            name = next(_names(chain[0], entry), "")
            if name and name.isprintable():
                return name
    return None


def _names(certificate: x509.Certificate, entry: CertToName) -> Iterator[str]:
    if entry.map_type == "specified":
        yield entry.name
    elif entry.map_type == "common-name":
        for attribute in certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME):
            yield str(attribute.value)
    else:
        for extension in certificate.extensions:
            if isinstance(extension.value, x509.SubjectAlternativeName):
                wanted = _SAN_TYPES[entry.map_type]
                yield from (_spelt(name) for name in extension.value if isinstance(name, wanted))


def _spelt(name: x509.GeneralName) -> str:
    if isinstance(name.value, ipaddress.IPv6Address):
        return name.value.packed.hex()
    local, at, host = str(name.value).rpartition("@")
    return local + at + host.lower()
