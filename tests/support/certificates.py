"""Certificates for tests of NETCONF over TLS."""

import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PEM = serialization.Encoding.PEM
LOOPBACK = x509.IPAddress(ip_address("127.0.0.1"))


class Party:
    """A key and its certificate, as files. One with no `names` and no `issuer` is a root."""

    def __init__(self, directory, name, issuer=None, *names, authority=False):
        self.key = ec.generate_private_key(ec.SECP256R1())
        self.subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        signer, now = issuer or self, datetime.now(UTC)
        is_ca = authority or issuer is None
        usage = x509.KeyUsage(True, False, False, False, False, is_ca, False, False, False)
        builder = (
            x509.CertificateBuilder(signer.subject, self.subject, self.key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - timedelta(days=1))
            .not_valid_after(now + timedelta(days=1))
            .add_extension(x509.BasicConstraints(is_ca, None), critical=True)
            .add_extension(usage, critical=True)
        )
        if names:
            builder = builder.add_extension(x509.SubjectAlternativeName(names), critical=False)
        certificate = builder.sign(signer.key, hashes.SHA256())
        self.fingerprint = certificate.fingerprint(hashes.SHA256()).hex(":")
        self.chain = certificate.public_bytes(PEM) + (issuer.chain if issuer else b"")
        self.file, self.key_file = directory / f"{name}.pem", directory / f"{name}.key"
        self.file.write_bytes(self.chain)
        form, clear = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        self.key_file.write_bytes(self.key.private_bytes(PEM, form, clear))


def client_context(trusted, own=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(trusted.file)
    if own is not None:
        context.load_cert_chain(own.file, own.key_file)
    return context
