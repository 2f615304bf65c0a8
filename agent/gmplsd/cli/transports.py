"""The options of `gmplsd run` for TLS and Call Home."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

import typer

from gmplsd.cli.options import parse_endpoint

if TYPE_CHECKING:
    from gmplsd.runtime.https import Https
    from gmplsd.runtime.transports import Transports

_CALL_HOME_PORTS = {"ssh": 4334, "tls": 4335}  # RFC 8071 section 6

HostKey = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="A private SSH host key to serve besides the Ed25519 key in DIR. Repeatable.",
    ),
]
SshSha1 = Annotated[
    bool, typer.Option("--ssh-sha1", help="Allow SHA-1 in SSH, for clients that have nothing else.")
]
Restconf = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT",
        help="Also serve RESTCONF over HTTPS there. Without --tls-cert, it makes a certificate.",
    ),
]
TlsListen = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Also serve NETCONF over TLS there.")
]
TlsCert = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The agent's certificate and its chain, as PEM.")
]
TlsKey = Annotated[Path | None, typer.Option(metavar="FILE", help="The key of that certificate.")]
TlsCa = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The certificates that vouch for clients.")
]
CertToName = Annotated[
    list[str] | None,
    typer.Option(
        metavar="SHA256=HOW",
        help="How certificates at or under a fingerprint become user names: specified:NAME, "
        "san-any, san-dns-name, san-rfc822-name, san-ip-address or common-name. Repeatable.",
    ),
]
CallHome = Annotated[
    list[str] | None,
    typer.Option(
        metavar="URL",
        help="Keep a connection to a manager at ssh://HOST[:PORT] or tls://HOST[:PORT]. "
        "Repeatable.",
    ),
]


def transports(
    listen: str | None,
    files: tuple[Path | None, Path | None, Path | None],
    cert_to_name: list[str] | None,
    call_home: list[str] | None,
    restconf: str | None = None,
) -> "Transports":
    from gmplsd.runtime.transports import TlsFiles, Transports

    managers = tuple(map(_manager, call_home or ()))
    certificate, key, trusted = files
    https = None if restconf is None else _https(restconf, files, cert_to_name)
    if listen is None and all(transport != "tls" for transport, _, _ in managers):
        if https is None and (any(files) or cert_to_name):
            raise typer.BadParameter(
                "nothing uses TLS: add --tls-listen, --restconf or --call-home tls://HOST"
            )
        return Transports(call_home=managers, https=https)
    if certificate is None or key is None or trusted is None:
        raise typer.BadParameter("TLS needs --tls-cert, --tls-key and --tls-ca")
    credentials = TlsFiles(certificate, key, trusted, tuple(cert_to_name or ())).load()
    endpoint = None if listen is None else parse_endpoint(listen, "--tls-listen")
    return Transports(credentials, endpoint, managers, https=https)


def _https(
    listen: str, files: tuple[Path | None, Path | None, Path | None], cert_to_name: list[str] | None
) -> "Https":
    from gmplsd.runtime.https import Https

    certificate, key, trusted = files
    if (certificate is None) != (key is None):
        raise typer.BadParameter("--tls-cert and --tls-key go together")
    if cert_to_name and trusted is None:
        raise typer.BadParameter("--cert-to-name needs --tls-ca")
    own = (certificate, key) if certificate and key else None
    return Https(*parse_endpoint(listen, "--restconf"), own, trusted, tuple(cert_to_name or ()))


def _manager(url: str) -> tuple[str, str, int]:
    try:
        parts = urlsplit(url)
        default = _CALL_HOME_PORTS[parts.scheme]
        if parts.hostname and not (parts.username or parts.path.strip("/") or parts.query):
            return parts.scheme, parts.hostname, parts.port or default
    except (ValueError, KeyError):
        pass
    hint = f"{url!r} is not ssh://HOST[:PORT] or tls://HOST[:PORT]"
    raise typer.BadParameter(hint, param_hint="--call-home")
