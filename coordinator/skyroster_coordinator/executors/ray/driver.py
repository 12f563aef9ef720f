"""The driver process. It starts or joins Ray, runs rounds until its caller hangs up or dies, and leaves nothing."""

import asyncio
import contextlib
import ctypes
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any, NoReturn

import ray

from skyroster_coordinator.executors.ray.callers import Callers
from skyroster_coordinator.executors.ray.head import head_is_elsewhere
from skyroster_coordinator.executors.ray.link import Drop, Link, Round, Share
from skyroster_coordinator.executors.ray.pool import Pool
from skyroster_coordinator.executors.ray.quiet import node_memory, ray_folder
from skyroster_coordinator.executors.ray.rounds import Rounds
from skyroster_coordinator.executors.sessions import kill_session

_HEAD_SILENCE_S = 10
_PR_SET_CHILD_SUBREAPER = 36
# Ray would put a larger argument into its object store anew for each batch.
_LARGEST_INLINE_BYTES = 100_000


class Driver:
    def __init__(self, link: Link, door: socket.socket, folder: Path) -> None:
        """`link` leads to the caller that started this process. The links of other callers come in by the `door`."""
        self._link, self._door = link, door
        self._callers = Callers(link)
        self._folder = folder
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda _, fault: self._end(repr(fault.get("exception", fault["message"]))))
        self._rounds = Rounds(self._callers)
        self._ending = threading.RLock()

    def run(self, address: str, workers: int | None) -> NoReturn:
        signal.signal(signal.SIGHUP, lambda *_: self._end())
        threading.Thread(target=self._serve_owner, daemon=True).start()
        threading.Thread(target=self._admit_callers, daemon=True).start()
        try:
            self._connect(address, workers)
            self._pool = Pool(self._callers, self._rounds, workers, private=address == "local")
            self._loop.run_until_complete(self._follow_nodes())
        except BaseException as error:
            self._end(" ".join(str(error).split())[:800] or type(error).__name__)

    def _connect(self, address: str, workers: int | None) -> None:
        settings: dict[str, Any] = {"address": address, "log_to_driver": False, "logging_level": "ERROR"}
        store_bytes, memory_bytes = node_memory()
        folder = ray_folder(self._folder)
        if address == "local":
            settings |= {"num_cpus": workers, "num_gpus": 0, "object_store_memory": store_bytes}
            settings |= {"include_dashboard": False, "_temp_dir": str(folder), "_memory": memory_bytes}
        elif head_is_elsewhere(address):
            # A driver needs a node on its own machine. This one has no CPUs, and so gets no workers.
            flags = {"address": address, "num-cpus": 0, "num-gpus": 0, "object-store-memory": store_bytes}
            flags |= {"memory": memory_bytes, "temp-dir": folder, "min-worker-port": 0, "max-worker-port": 0}
            command = [sys.executable, "-P", "-m", "ray.scripts.scripts", "start"]
            node = subprocess.run([*command, *(f"--{k}={v}" for k, v in flags.items())], capture_output=True, text=True)
            if node.returncode:
                raise ConnectionError(f"cannot join the cluster at {address}: {node.stderr.strip()[-500:]}")
            settings["_temp_dir"] = str(folder)
        ray.init(**settings)

    async def _follow_nodes(self) -> NoReturn:
        home = ray.get_runtime_context().get_node_id()
        while True:
            try:
                nodes = await asyncio.wait_for(asyncio.to_thread(ray.nodes), _HEAD_SILENCE_S)
            except TimeoutError:
                raise ConnectionError(f"its head has not answered for {_HEAD_SILENCE_S} s.") from None
            alive = [node for node in nodes if node["Alive"]]
            if home not in (node["NodeID"] for node in alive):
                raise ConnectionError("this machine's node has died.")
            self._pool.fit(alive)
            await asyncio.sleep(1)

    def _admit_callers(self) -> None:
        while descriptors := socket.recv_fds(self._door, 1, 1)[1]:
            os.set_inheritable(descriptors[0], False)
            link = Link(socket.socket(fileno=descriptors[0]))
            self._callers.add(link)
            threading.Thread(target=self._listen, args=(link,), daemon=True).start()

    def _listen(self, link: Link) -> None:
        for message in self._callers.messages(link):
            if isinstance(message, Share) and (reference := self._store(message.packed)):
                self._loop.call_soon_threadsafe(self._rounds.share, message.key, message.parents, reference)
                del reference
            elif isinstance(message, Round):
                if len(message.common) > _LARGEST_INLINE_BYTES:
                    message = message._replace(common=self._store(message.common) or message.common)
                self._loop.call_soon_threadsafe(self._rounds.start, message)
            elif isinstance(message, Drop):
                self._loop.call_soon_threadsafe(self._rounds.drop, message.key)
            del message  # It may hold gigabytes.

    def _serve_owner(self) -> None:
        self._listen(self._link)
        # The main thread may be starting processes, so it should be the one to end them. But Ray may be holding it.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGHUP)
        time.sleep(2)
        self._end()

    def _store(self, value: object) -> Any:
        """A reference into the object store, or None if there is no room."""
        try:
            return ray.put(value)
        except (ray.exceptions.ObjectStoreFullError, ray.exceptions.OutOfDiskError):
            return None
        except Exception as error:
            self._end(str(error))

    def _end(self, reason: str = "") -> NoReturn:
        """Kill all that this process started. `ray.shutdown` would wait for a head that may be dead."""
        with self._ending:
            kill_session(os.getpid())
            with contextlib.suppress(ChildProcessError):
                while True:
                    os.wait()
            shutil.rmtree(self._folder, ignore_errors=True)
            print(f"\n{reason}", file=sys.stderr, flush=True)
            os._exit(1 if reason else 0)


if __name__ == "__main__":
    address, workers, folder, descriptor, door = sys.argv[1:]
    if sys.platform == "linux":  # Adopt Ray's orphans: in a container, nobody else may clear their remains away.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    for each in (descriptor, door):
        os.set_inheritable(int(each), False)
    link = Link(socket.socket(fileno=int(descriptor)))
    Driver(link, socket.socket(fileno=int(door)), Path(folder)).run(address, int(workers) or None)
