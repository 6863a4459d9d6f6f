"""Who the bridge is to an OPC UA server, and which server it trusts."""

import os
import socket
from dataclasses import dataclass, field
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.x509.oid import ExtendedKeyUsageOID

from clqr._errors import InputError
from clqr._files.text import read_bytes

# A PLC trusts one certificate, so it must not be renewed behind the user's back.
_DAYS_VALID = 20 * 365


@dataclass(frozen=True)
class Certificates:
    """For Basic256Sha256 with SignAndEncrypt."""

    server: Path
    own: Path
    key: Path


@dataclass(frozen=True)
class User:
    name: str
    password: str = field(repr=False)


def load_certificate(path: Path) -> x509.Certificate:
    try:
        content = read_bytes(path)
        return (x509.load_pem_x509_certificate if b"-----BEGIN" in content else x509.load_der_x509_certificate)(content)
    except InputError as fault:
        raise fault.in_file(str(path)) from None
    except ValueError:
        raise InputError("is not a certificate in DER or PEM").in_file(str(path)) from None


def load_key(path: Path) -> bytes:
    """In DER."""
    try:
        content = read_bytes(path)
        load = serialization.load_pem_private_key if b"-----BEGIN" in content else serialization.load_der_private_key
        key = load(content, None)
    except InputError as fault:
        raise fault.in_file(str(path)) from None
    except (ValueError, TypeError):
        raise InputError("is not a private key in DER or PEM, without a passphrase").in_file(str(path)) from None
    return key.private_bytes(
        serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def as_der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def describe(certificate: x509.Certificate) -> str:
    """PLCs show the SHA-1 thumbprint, which alone is too weak to go by."""
    sha1, sha256 = (certificate.fingerprint(kind).hex().upper() for kind in (hashes.SHA1(), hashes.SHA256()))
    return f"{certificate.subject.rfc4514_string()!r}, thumbprint {sha1}, SHA-256 {sha256}"


def application_uri(certificate: x509.Certificate) -> str | None:
    """A server refuses a client whose name differs from the one in its certificate."""
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            return next(iter(extension.value.get_values_for_type(x509.UniformResourceIdentifier)), None)
    return None


def save_certificate(certificate: x509.Certificate, path: Path) -> None:
    """Never overwrites a file."""
    encoding = serialization.Encoding.PEM if path.suffix.lower() == ".pem" else serialization.Encoding.DER
    with path.open("xb") as file:
        file.write(certificate.public_bytes(encoding))


def make_identity(name: str, certificate_path: Path, key_path: Path) -> None:
    """A key that only its owner can read, and a certificate that it signs itself. Never overwrites a file."""
    host = socket.gethostname().encode("idna").decode()
    key = cert_gen.generate_private_key()
    names: list[x509.GeneralName] = [x509.UniformResourceIdentifier(f"urn:{host}:{name}"), x509.DNSName(host)]
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    certificate = cert_gen.generate_self_signed_app_certificate(key, name, {}, names, uses, _DAYS_VALID)
    with open(key_path, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(cert_gen.dump_private_key_as_pem(key))
    save_certificate(certificate, certificate_path)
