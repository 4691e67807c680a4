"""Where the server is and how to reach it, from arguments and the environment."""

from __future__ import annotations

import ipaddress
import math
import numbers
import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias, TypedDict

from ._errors import InvalidInputError, quoted

FilePath: TypeAlias = str | os.PathLike[str]

_HOST_PORT = re.compile(r"(?:\[(?P<v6>[0-9A-Fa-f:.]+)\]|(?P<host>[\w.-]+)):(?P<port>[0-9]{1,5})")


class ConnectionOptions(TypedDict, total=False):
    """The keywords of `connect`, which describes them."""

    token: str | None
    ca_file: FilePath | None
    cert_file: FilePath | None
    key_file: FilePath | None
    insecure_token: bool | None
    timeout: float | None
    retries: int


@dataclass(frozen=True)
class Settings:
    """Checked settings. An empty address stands for a private server."""

    address: str = ""
    local: bool = True
    tls: bool = False
    token: str | None = field(default=None, repr=False)
    ca: bytes | None = field(default=None, repr=False)
    certificate: bytes | None = field(default=None, repr=False)
    key: bytes | None = field(default=None, repr=False)
    timeout: float | None = None
    retries: int = 0


def resolve(
    address: str | None = None,
    *,
    token: str | None = None,
    ca_file: FilePath | None = None,
    cert_file: FilePath | None = None,
    key_file: FilePath | None = None,
    insecure_token: bool | None = None,
    timeout: float | None = None,
    retries: int = 6,
) -> Settings:
    """Fills in and checks the settings. It opens no connection and looks up no name."""
    if timeout is not None and not (isinstance(timeout, numbers.Real) and 0 < timeout < math.inf):
        raise InvalidInputError(f"timeout must be a positive number of seconds, not {timeout!r}")
    if not isinstance(retries, int) or retries < 0:
        raise InvalidInputError(f"retries must be a whole number, 0 or more, not {retries!r}")
    address = address or os.environ.get("ISVB_SERVER")
    if not address:
        return Settings(timeout=timeout, retries=retries)

    ca_file = ca_file or os.environ.get("ISVB_CA_FILE")
    cert_file = cert_file or os.environ.get("ISVB_CERT_FILE")
    key_file = key_file or os.environ.get("ISVB_KEY_FILE")
    if bool(cert_file) != bool(key_file):
        raise InvalidInputError("a client certificate needs both cert_file and key_file")
    address = str(address)
    tls = address.startswith("tls://") or bool(ca_file or cert_file)
    address = address.removeprefix("tls://")
    local = _is_local(address)

    token = _checked_token(os.environ.get("ISVB_TOKEN", "") if token is None else token)
    if insecure_token is None:
        switch = os.environ.get("ISVB_INSECURE_TOKEN", "")
        insecure_token = switch.lower() in ("1", "true", "yes", "on")
    if token and not (tls or local or insecure_token):
        raise InvalidInputError(
            f"the token would travel to {address} in the clear. Use tls://{address}, or pass "
            "insecure_token=True (ISVB_INSECURE_TOKEN=1) if you trust the network."
        )
    return Settings(
        address=address,
        local=local,
        tls=tls,
        token=token,
        ca=_read_pem(ca_file or (ssl.get_default_verify_paths().cafile if tls else None)),
        certificate=_read_pem(cert_file),
        key=_read_pem(key_file),
        timeout=timeout,
        retries=retries,
    )


def _is_local(address: str) -> bool:
    # gRPC's other target syntaxes are refused, so that the host judged here is the host called.
    if address.startswith("unix:") and address != "unix:":
        return True
    match = _HOST_PORT.fullmatch(address)
    if not match or not 0 < int(match["port"]) < 65536:
        raise InvalidInputError(
            f"the address {quoted(address)} is not host:port, tls://host:port or unix:PATH"
        )
    host = match["v6"] or match["host"]
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _checked_token(token: str) -> str | None:
    # gRPC would log a value that it cannot send.
    if not isinstance(token, str) or not re.fullmatch(r"[!-~]*", token.strip()):
        raise InvalidInputError("the token must be a string of visible ASCII characters")
    return token.strip() or None


def _read_pem(path: FilePath | None) -> bytes | None:
    if not path:
        return None
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InvalidInputError(f"cannot read {quoted(path)}: {error.strerror}") from None
    if b"-----BEGIN " not in content:
        raise InvalidInputError(f"{quoted(path)} is not a PEM file")
    return content
