"""What both ends of a connection agree on: addresses and tokens."""

import ipaddress
import os
import re
from pathlib import Path
from typing import NamedTuple, Self

from skyroster.errors import InputError
from skyroster.files import StrPath

SERVICE = "skyroster.v1.CoordinatorService"
TOKEN_VARIABLE = "SKYROSTER_TOKEN"
KEEPALIVE_MS = 20_000


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):(\d{1,5})", text, re.ASCII)
        if not match or int(match[3]) > 65535:
            raise InputError(f"{text!r} is not an address. Give HOST:PORT, such as 127.0.0.1:50051.")
        return cls(match[1] or match[2], int(match[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"


def read_credential(path: StrPath) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def find_token(path: StrPath | None = None) -> str | None:
    """The token in the file, if one is named; else that in the environment, if any."""
    if path is not None:
        return checked_token(read_credential(path).decode("utf-8-sig", "replace"), str(path))
    text = os.environ.get(TOKEN_VARIABLE)
    return None if text is None else checked_token(text, TOKEN_VARIABLE)


def checked_token(text: str, source: str) -> str:
    if not re.fullmatch(r"[!-~]{1,4096}", token := text.strip()):
        raise InputError(f"{source}: a token is one word of ASCII characters. Make one with `openssl rand -hex 32`.")
    return token
