"""What stands before every RPC: the token check, errors as status codes, and the count of calls."""

import asyncio
import contextlib
import hashlib
import hmac
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

import grpc

from skyroster import InputError, SkyrosterError
from skyroster.network import SERVICE
from skyroster_coordinator.service import metrics
from skyroster_coordinator.service.errors import DiskFull, NotFound, NotNow, QueueFull

_log = logging.getLogger("skyroster.rpc")

_HEALTH = "/grpc.health.v1.Health/"
_CODES = {
    InputError: grpc.StatusCode.INVALID_ARGUMENT,
    NotFound: grpc.StatusCode.NOT_FOUND,
    NotNow: grpc.StatusCode.FAILED_PRECONDITION,
    QueueFull: grpc.StatusCode.RESOURCE_EXHAUSTED,
    DiskFull: grpc.StatusCode.RESOURCE_EXHAUSTED,
}
# An error's text travels percent-encoded, in metadata that clients refuse beyond 8 kB.
_MAX_ENCODED_BYTES = 6000


class Guard(grpc.aio.ServerInterceptor):
    def __init__(self, token: str | None) -> None:
        self._digest = None if token is None else _digest(token)

    async def intercept_service(
        self, continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Any]], details: Any
    ) -> Any:
        if not (details.method.startswith(_HEALTH) or self._admits(dict(details.invocation_metadata or ()))):
            return grpc.stream_stream_rpc_method_handler(_refuse)  # A handler of this kind reads no message.
        handler = await continuation(details)
        service, _, method = details.method.removeprefix("/").partition("/")
        if handler is None or service != SERVICE:
            return handler

        async def unary(request: Any, context: Any) -> Any:
            async with _answering(method, context):
                return await handler.unary_unary(request, context)

        async def stream(request: Any, context: Any) -> None:
            responses = handler.unary_stream(request, context)
            async with _answering(method, context), contextlib.aclosing(responses):
                async for response in responses:
                    await context.write(response)

        return (
            handler._replace(unary_stream=stream) if handler.response_streaming else handler._replace(unary_unary=unary)
        )

    def _admits(self, metadata: dict[str, str]) -> bool:
        if self._digest is None:
            return True
        scheme, _, token = metadata.get("authorization", "").partition(" ")
        return hmac.compare_digest(_digest(token), self._digest) and scheme.lower() == "bearer"


def _digest(token: str) -> bytes:
    """Digests are of one length, so comparing them gives away not even the token's."""
    return hashlib.sha256(token.encode(errors="replace")).digest()


async def _refuse(requests: Any, context: Any) -> None:
    metrics.RPCS.labels("", "UNAUTHENTICATED").inc()
    await context.abort(grpc.StatusCode.UNAUTHENTICATED, "the token is missing or wrong.")


@contextlib.asynccontextmanager
async def _answering(method: str, context: Any) -> AsyncIterator[None]:
    code, started = grpc.StatusCode.OK, time.monotonic()
    try:
        yield
    except (asyncio.CancelledError, grpc.aio.BaseError):
        code = grpc.StatusCode.CANCELLED
        raise
    except SkyrosterError as error:
        code = _CODES.get(type(error), grpc.StatusCode.INTERNAL)
        if isinstance(error, DiskFull) or code == grpc.StatusCode.INTERNAL:
            _log.error("%s: %s", method, error)
        await context.abort(code, _shortened(str(error)))
    except Exception:
        code = grpc.StatusCode.INTERNAL
        _log.exception("%s broke down", method)
        await context.abort(code, "the coordinator broke down on this call; its log has the details.")
    finally:
        metrics.RPCS.labels(method, code.name).inc()
        metrics.RPC_SECONDS.labels(method).observe(time.monotonic() - started)


def _shortened(text: str) -> str:
    size = 0
    for place, character in enumerate(text):
        size += 1 if " " <= character <= "~" and character != "%" else 3 * len(character.encode(errors="replace"))
        if size > _MAX_ENCODED_BYTES:
            return text[:place] + "..."
    return text
