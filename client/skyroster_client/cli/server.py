"""The flags that say which coordinator to talk to, and how."""

import argparse
from typing import TYPE_CHECKING

from skyroster.network import TOKEN_VARIABLE, find_token

if TYPE_CHECKING:
    from skyroster_client import Client


def add_server_arguments(parser: argparse.ArgumentParser, *, required: bool = False) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("coordinator")
    group.add_argument("--server", metavar="HOST:PORT", required=required, help="where `skyroster serve` listens")
    group.add_argument("--token-file", metavar="FILE", help=f"holds the server's token (default: ${TOKEN_VARIABLE})")
    security = group.add_mutually_exclusive_group()
    security.add_argument("--tls-ca", metavar="FILE", help="use TLS, and trust this certificate")
    security.add_argument("--insecure", action="store_true", help="send the token to another machine without TLS")
    return group


def connect(arguments: argparse.Namespace) -> "Client":
    from skyroster_client import Client

    token = find_token(arguments.token_file)
    return Client(arguments.server, token=token, ca=arguments.tls_ca, tls=False if arguments.insecure else None)
