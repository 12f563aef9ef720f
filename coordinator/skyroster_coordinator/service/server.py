"""Putting the service together, and stopping cleanly."""

import asyncio
import gc
import logging
import signal
import socket
import time
from contextlib import closing
from typing import NoReturn

import grpc
import prometheus_client
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from skyroster import InputError, __version__
from skyroster.model.limits import MAX_MESSAGE_BYTES
from skyroster.network import KEEPALIVE_MS, SERVICE, Address
from skyroster.v1 import coordinator_pb2_grpc
from skyroster_coordinator.service.config import Config
from skyroster_coordinator.service.errors import StorageError
from skyroster_coordinator.service.guard import Guard
from skyroster_coordinator.service.jobs import Jobs
from skyroster_coordinator.service.logs import json_log
from skyroster_coordinator.service.processes import Launcher
from skyroster_coordinator.service.reading import Reading
from skyroster_coordinator.service.servicer import Servicer
from skyroster_coordinator.service.store import Store
from skyroster_coordinator.service.workers import Workers

_log = logging.getLogger("skyroster.server")

_GRACE_S = 0.5
_OPTIONS = (
    ("grpc.so_reuseport", 0),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.keepalive_time_ms", 3 * KEEPALIVE_MS),
    ("grpc.http2.min_ping_interval_without_data_ms", KEEPALIVE_MS // 4),
)


def serve(config: Config) -> None:
    """Run until SIGTERM or SIGINT."""
    with (
        closing(Store(config.data)) as store,
        json_log(),
        closing(Launcher(warm=False)) as cold,
        closing(Launcher(warm=True)) as warm,
    ):
        gc.freeze()  # Spares each collection, and so each caller, a walk through all that is imported.
        asyncio.run(_serve(config, store, warm, Reading(cold, warm)))


async def _serve(config: Config, store: Store, launcher: Launcher, reading: Reading) -> None:
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    jobs = Jobs(store, config, launcher, reading)
    await jobs.recover()
    workers = Workers(config, jobs, launcher)
    await workers.announce(None)

    server = grpc.aio.server(interceptors=[Guard(config.token)], options=_OPTIONS)
    coordinator_pb2_grpc.add_CoordinatorServiceServicer_to_server(Servicer(jobs, reading), server)
    health_pb2_grpc.add_HealthServicer_to_server(workers.health, server)
    reflection.enable_server_reflection([SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
    address = _bind(server, config)
    if config.metrics:
        _log.info("metrics are at http://%s/metrics", _serve_metrics(config.metrics))
    await server.start()
    reading.prepare()
    _log.info("Skyroster %s listens on %s, and keeps its jobs in %s", __version__, address, config.data)
    print(f"listening on {address}", flush=True)

    chores = [asyncio.create_task(chore) for chore in (stopping.wait(), workers.keep(), _expire(store, config))]
    done, _ = await asyncio.wait(chores, return_when=asyncio.FIRST_COMPLETED)
    _log.info("stopping")
    for chore in chores:
        chore.cancel()
    await workers.announce(None)
    try:
        await asyncio.gather(server.stop(_GRACE_S), jobs.suspend())
    finally:
        workers.close()
    done.pop().result()
    _log.info("stopped")


def _bind(server: grpc.aio.Server, config: Config) -> Address:
    # gRPC would take "localhost" as bound if either of its two addresses were free.
    address = config.listen._replace(host="127.0.0.1") if config.listen.host == "localhost" else config.listen
    try:
        # A trial tells why a port cannot be had, which gRPC does not.
        socket.create_server(address, family=socket.AF_INET6 if ":" in address.host else socket.AF_INET).close()
        if config.tls:
            credentials = grpc.ssl_server_credentials([(config.tls.key, config.tls.certificate)])
            return address._replace(port=server.add_secure_port(str(address), credentials))
        return address._replace(port=server.add_insecure_port(str(address)))
    except (OSError, RuntimeError) as error:
        raise _cannot_listen(address, error, "--listen") from None


def _serve_metrics(address: Address) -> Address:
    try:
        server, _ = prometheus_client.start_http_server(address.port, address.host)
    except OSError as error:
        raise _cannot_listen(address, error, "--metrics") from None
    return address._replace(port=server.server_port)


def _cannot_listen(address: Address, error: Exception, flag: str) -> InputError:
    reason = str(getattr(error, "strerror", None) or "it is taken").partition(" (")[0]
    return InputError(f"cannot listen on {address} ({reason}). Give another {flag}.")


async def _expire(store: Store, config: Config) -> NoReturn:
    while True:
        if config.keep_days is not None:
            try:
                await store.delete_ended_before(time.time() - config.keep_days * 86_400)
            except StorageError as error:
                _log.error("old jobs were not deleted: %s", error)
        await asyncio.sleep(600)
