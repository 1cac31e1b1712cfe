"""Where a server listens, and whom it lets in."""

from __future__ import annotations

import hmac
import ipaddress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from cosim.errors import InputError
from cosim.files import read_bytes

LOOPBACK = "127.0.0.1"
_KEY_BITS = range(2048, 4097)  # what OPC UA's security policies allow


@dataclass(frozen=True)
class Login:
    """The server proves itself by the certificate, and a client by the name and password."""

    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    uri: str
    user: str
    password: str = field(repr=False)

    def admits(self, user: str | None, password: str | None) -> bool:
        pairs = ((user, self.user), (password, self.password))
        matches = [hmac.compare_digest(_bytes(a or ""), _bytes(b)) for a, b in pairs]
        return all(matches)


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


@dataclass(frozen=True)
class Access:
    host: str = LOOPBACK
    port: int = 0
    login: Login | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.port < 2**16:
            raise InputError(f"a port is a number from 0 to 65535, not {self.port}")
        if self.login is None and not _is_loopback(self.host):
            raise InputError(
                f"other machines could reach {self.host!r}, so it needs a certificate and a "
                "login: give --certificate, --key and --user"
            )
        if not self.host:
            raise InputError("the host is empty")

    @property
    def address(self) -> str:
        """What to bind. The name localhost is not looked up, so that it cannot lead elsewhere."""
        return LOOPBACK if self.host == "localhost" else self.host

    def url(self, port: int) -> str:
        host = f"[{self.address}]" if ":" in self.address else self.address
        return f"opc.tcp://{host}:{port}"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def read_login(certificate_file: Path, key_file: Path, user: str, password: str) -> Login:
    if not (user and password):
        raise InputError("neither the user's name nor the password may be empty")
    certificate, key = _certificate(certificate_file), _key(key_file)
    if certificate.public_key() != key.public_key():
        raise InputError(f"{key_file} is not the key of {certificate_file}")
    first, last = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not first <= datetime.now(UTC) <= last:
        raise InputError(
            f"{certificate_file} is valid only from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        )
    uris = [
        uri
        for each in certificate.extensions
        if isinstance(each.value, x509.SubjectAlternativeName)
        for uri in each.value.get_values_for_type(x509.UniformResourceIdentifier)
    ]
    if not uris:
        raise InputError(
            f"{certificate_file} needs a URI in its subjectAltName, such as URI:urn:myhost:cosim, "
            "by which OPC UA knows an application"
        )
    return Login(certificate, key, uris[0], user, password)


def _certificate(path: Path) -> x509.Certificate:
    data = read_bytes(path)
    load = x509.load_pem_x509_certificate if b"-----" in data else x509.load_der_x509_certificate
    try:
        return load(data)
    except ValueError:
        raise InputError(f"{path} is no certificate in PEM or DER form") from None


def _key(path: Path) -> rsa.RSAPrivateKey:
    data = read_bytes(path)
    pem, der = serialization.load_pem_private_key, serialization.load_der_private_key
    try:
        key = (pem if b"-----" in data else der)(data, None)
    except TypeError:
        raise InputError(f"{path} is encrypted: give a key without a passphrase") from None
    except (ValueError, UnsupportedAlgorithm):
        raise InputError(f"{path} is no private key in PEM or DER form") from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.key_size not in _KEY_BITS:
        raise InputError(f"{path} must be an RSA key of 2048 to 4096 bits")
    return key
