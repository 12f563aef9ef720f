"""How a server is to run, checked before anything starts."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path

from skyroster import InputError
from skyroster.network import TOKEN_VARIABLE, Address, read_credential

MIN_TOKEN_CHARS = 16


@dataclass(frozen=True)
class Tls:
    certificate: bytes
    key: bytes = field(repr=False)

    @classmethod
    def load(cls, certificate: Path, key: Path) -> "Tls":
        tls = cls(read_credential(certificate), read_credential(key))
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
        except ssl.SSLError:
            raise InputError(
                f"{certificate} and {key} are not a certificate and its key. Give both in PEM form, with no password."
            ) from None
        return tls


@dataclass(frozen=True)
class Config:
    listen: Address
    data: Path
    ray: str
    workers: int | None
    token: str | None = field(repr=False)
    tls: Tls | None
    insecure: bool
    max_queued: int
    max_running: int | None
    memory_limit_bytes: float
    keep_days: float | None
    metrics: Address | None
    max_overrun_s: float
    max_silence_s: float

    def __post_init__(self) -> None:
        if self.token is not None and len(self.token) < MIN_TOKEN_CHARS:
            raise InputError(f"the token has under {MIN_TOKEN_CHARS} characters. Make one with `openssl rand -hex 32`.")
        needs = {"TLS (--tls-cert and --tls-key)": self.tls, f"a token (--token-file or {TOKEN_VARIABLE})": self.token}
        missing = [need for need, given in needs.items() if not given]
        if missing and not (self.listen.loopback or self.insecure):
            raise InputError(
                f"other machines can reach {self.listen}, so it needs {' and '.join(missing)}. "
                "On a network that you trust, give --insecure instead."
            )
