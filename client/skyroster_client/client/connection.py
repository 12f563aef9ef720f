"""A channel to a coordinator: credentials, deadlines, retries, and gRPC's errors as Skyroster's."""

import random
import ssl
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from skyroster import InputError, SkyrosterError
from skyroster.files import StrPath
from skyroster.model.limits import MAX_MESSAGE_BYTES
from skyroster.network import KEEPALIVE_MS, SERVICE, TOKEN_VARIABLE, Address, read_credential
from skyroster.v1.coordinator_pb2_grpc import CoordinatorServiceStub

Response = TypeVar("Response")

# A server that has never answered is more likely a wrong address than one that is restarting.
_FIRST_CONTACT_S = 8.0
# A server that stops cancels the calls in hand.
_WORTH_A_RETRY = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)


class NoSuchJob(InputError):
    pass


class Connection:
    def __init__(self, address: Address, token: str | None, ca: StrPath | None, tls: bool, timeout_s: float) -> None:
        self._address = address
        self._timeout_s = timeout_s
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._answered = self._closed = False
        options = [
            ("grpc.max_receive_message_length", -1),
            ("grpc.keepalive_time_ms", KEEPALIVE_MS),
            ("grpc.initial_reconnect_backoff_ms", 100),
            ("grpc.max_reconnect_backoff_ms", 1000),
            ("grpc.enable_http_proxy", int(not address.loopback)),
            ("grpc.use_local_subchannel_pool", 1),
        ]
        target = f"dns:///{address}"
        if tls:
            self._channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(_certificates(ca)), options)
        else:
            self._channel = grpc.insecure_channel(target, options)
        self.stub = CoordinatorServiceStub(self._channel)

    def close(self) -> None:
        self._closed = True
        self._channel.close()

    def serving(self) -> bool:
        request = health_pb2.HealthCheckRequest(service=SERVICE)
        health: Any = health_pb2_grpc.HealthStub(self._channel)
        try:
            response = health.Check(request, timeout=min(self._timeout_s, _FIRST_CONTACT_S))
        except grpc.RpcError:
            return False
        self._answered = True
        return bool(response.status == health_pb2.HealthCheckResponse.SERVING)

    def call(self, method: Callable[..., Response], request: Any) -> Response:
        """Call until the server answers or time runs out. Every RPC of the service is safe to repeat."""
        self._check_size(request)
        since = time.monotonic()
        while True:
            try:
                response = method(request, timeout=self._timeout_s, metadata=self._metadata)
            except grpc.RpcError as error:
                self._pause_or_raise(error, since)
            else:
                self._answered = True
                return response

    def stream(
        self, method: Callable[..., Any], request: Any, restart: Callable[[], None] | None = None
    ) -> Iterator[Any]:
        """Follow a stream, and open it anew if it breaks. It has no deadline: pings notice a server that is gone."""
        self._check_size(request)
        since = time.monotonic()
        while True:
            responses = method(request, metadata=self._metadata)
            heard = False
            try:
                for response in responses:
                    self._answered = heard = True
                    yield response
                return
            except grpc.RpcError as error:
                since = time.monotonic() if heard else since
                self._pause_or_raise(error, since)
                if restart:
                    restart()
            finally:
                responses.cancel()

    @staticmethod
    def _check_size(request: Any) -> None:
        if (size := request.ByteSize()) > MAX_MESSAGE_BYTES:
            raise InputError(f"the request takes {size >> 20} MiB; a server takes at most {MAX_MESSAGE_BYTES >> 20}.")

    def _pause_or_raise(self, error: grpc.RpcError, since: float) -> None:
        waited_s = time.monotonic() - since
        patience_s = self._timeout_s if self._answered else min(self._timeout_s, _FIRST_CONTACT_S)
        if error.code() not in _WORTH_A_RETRY or waited_s >= patience_s or self._closed:
            raise self._translated(error) from None
        time.sleep(min(1.0, 0.05 + waited_s / 2) * random.uniform(0.5, 1))

    def _translated(self, error: grpc.RpcError) -> SkyrosterError:
        details = error.details() or error.code().name
        match error.code():
            case grpc.StatusCode.INVALID_ARGUMENT:
                return InputError(details)
            case grpc.StatusCode.NOT_FOUND:
                return NoSuchJob(details)
            case grpc.StatusCode.UNAUTHENTICATED:
                return InputError(f"{self._address}: {details} Set {TOKEN_VARIABLE}, or give --token-file.")
            case grpc.StatusCode.DEADLINE_EXCEEDED:
                return SkyrosterError(f"{self._address} gave no answer in {self._timeout_s:g} s.")
            case code if code in _WORTH_A_RETRY:
                return SkyrosterError(
                    f"cannot reach a coordinator at {self._address}. Check that `skyroster serve` runs there, "
                    f"and that both ends agree on TLS. ({details})"
                )
        return SkyrosterError(details)


def _certificates(path: StrPath | None) -> bytes | None:
    if path is None:
        return None
    content = read_credential(path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except ssl.SSLError:
        raise InputError(f"{path}: holds no certificate. Give the CA's certificate in PEM form.") from None
    return content
