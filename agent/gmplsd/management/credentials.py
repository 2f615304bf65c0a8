"""The agent's side of TLS: its certificate, and the clients' certificates that it trusts."""

import ssl
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cryptography import x509

from gmplsd.management.certificates import CertToName, fingerprint, username_for


class CredentialsError(Exception):
    """A certificate or key cannot be used. The message names the file."""


class Credentials:
    """PEM files: our certificate with its chain, its key, and the certificates that we trust.

    With no `names`, a client goes by its first subjectAltName, or else by its common name.
    If a client's certificate `is_optional`, so is `trusted`.
    """

    def __init__(
        self,
        certificate: Path,
        key: Path,
        trusted: Path | None,
        names: Sequence[CertToName] = (),
        *,
        is_optional: bool = False,
    ) -> None:
        self.context = context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        if trusted is not None or not is_optional:
            context.verify_mode = ssl.CERT_OPTIONAL if is_optional else ssl.CERT_REQUIRED
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # section 5: a pinned client will do
        context.options |= ssl.OP_NO_TICKET  # a resumed session would show no chain
        context.num_tickets = 0
        try:
            context.load_cert_chain(certificate, key, password="")
        except OSError as error:
            message = f"cannot use {certificate} with the key {key}: {error}"
            raise CredentialsError(message) from None
        anchors = []
        try:
            if trusted is not None:
                context.load_verify_locations(trusted)
                anchors = x509.load_pem_x509_certificates(trusted.read_bytes())
        except (OSError, ValueError) as error:
            raise CredentialsError(f"cannot read certificates from {trusted}: {error}") from None
        self._trusted = set(map(fingerprint, anchors))
        self._names = names or [
            CertToName(anchor, map_type)
            for map_type in ("san-any", "common-name")
            for anchor in self._trusted
        ]

    def username(self, connection: Any) -> str | None:
        # The chain has no public accessor before Python 3.13.
        verified = connection._sslobj.get_verified_chain() or ()
        chain = [x509.load_pem_x509_certificate(each.public_bytes().encode()) for each in verified]
        return username_for(chain, self._trusted, self._names) if chain else None
