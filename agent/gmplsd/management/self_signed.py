"""The certificate that RESTCONF serves when it is given none."""

import ipaddress
import os
import secrets
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID

from gmplsd.management.credentials import CredentialsError

_LIFE = timedelta(days=3650)
_PEM = serialization.Encoding.PEM


class SelfSigned(NamedTuple):
    own: Path  # the key, the certificate and that of its authority
    authority: Path  # for clients to trust
    is_new: bool


def self_signed(directory: Path, host: str, aliases: Iterable[str] = ()) -> SelfSigned:
    """It is made anew only if it has expired or is not for `host`. Raises CredentialsError.

    Browsers want a server's certificate to come from an authority. That one's key signs once and
    is never stored, so trusting it lets no one pose as another server.
    """
    own, authority = directory / "restconf.pem", directory / "ca.pem"
    try:
        if os.path.lexists(authority) and not own.exists():
            raise CredentialsError(f"{authority} would be overwritten: move it away or delete it")
        if is_new := not (own.exists() and _is_fit(own.read_bytes(), host)):
            _write(own, _make([host, *aliases]), 0o600)
        public = x509.load_pem_x509_certificates(own.read_bytes())[-1].public_bytes(_PEM)
        if not authority.exists() or authority.read_bytes() != public:
            _write(authority, public, 0o644)
    except (OSError, ValueError, x509.ExtensionNotFound) as error:
        raise CredentialsError(f"cannot keep a certificate in {own}: {error}") from None
    return SelfSigned(own, authority, is_new)


def _is_fit(pem: bytes, host: str) -> bool:
    certificate = x509.load_pem_x509_certificates(pem)[0]
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    return _name(host) in list(names) and datetime.now(UTC) < certificate.not_valid_after_utc


def _make(hosts: list[str]) -> bytes:
    signer, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    issuer, now = _subject(f"gmplsd authority {secrets.token_hex(4)}"), datetime.now(UTC)

    def certificate(
        subject: x509.Name, holder: ec.EllipticCurvePrivateKey, *more: x509.ExtensionType
    ) -> bytes:
        is_ca, public = holder is signer, holder.public_key()
        usage = x509.KeyUsage(not is_ca, False, False, False, False, is_ca, False, False, False)
        builder = (
            x509.CertificateBuilder(issuer, subject, public, x509.random_serial_number())
            .not_valid_before(now - timedelta(days=1))  # a client's clock may be behind
            .not_valid_after(now + _LIFE)
            .add_extension(x509.BasicConstraints(is_ca, 0 if is_ca else None), critical=True)
            .add_extension(usage, critical=True)
        )
        for extension in (
            x509.SubjectKeyIdentifier.from_public_key(public),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()),
            *more,
        ):
            builder = builder.add_extension(extension, critical=False)
        return builder.sign(signer, hashes.SHA256()).public_bytes(_PEM)

    names = x509.SubjectAlternativeName(list(dict.fromkeys(map(_name, hosts))))
    purpose = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
    secret = key.private_bytes(
        _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return (
        secret + certificate(_subject("gmplsd"), key, names, purpose) + certificate(issuer, signer)
    )


def _subject(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])


def _name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host.partition("%")[0]))
    except ValueError:
        return x509.DNSName(host.lower().encode("idna").decode())


def _write(file: Path, content: bytes, mode: int) -> None:
    draft = file.with_name(file.name + ".new")
    draft.unlink(missing_ok=True)
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as out:
        out.write(content)
        out.flush()
        os.fsync(out.fileno())
    draft.replace(file)
