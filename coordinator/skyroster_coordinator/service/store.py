"""Jobs on disk. Each change is one transaction, and has reached the disk when its call returns.

Jobs, inputs and plans are kept as the API's messages, so that they stay readable for as long as the API does.
"""

import asyncio
import contextlib
import fcntl
import sqlite3
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Literal, TypeVar

from skyroster import InputError
from skyroster.v1 import coordinator_pb2 as api
from skyroster_coordinator.service.errors import DiskFull, StorageError

Result = TypeVar("Result")
Part = Literal["input", "checkpoint", "plan"]

DATABASE, LOCK = "jobs.sqlite", "lock"
SCHEMA_VERSION = 1
SCHEMA = f"""
BEGIN;
CREATE TABLE jobs (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    request_id TEXT UNIQUE,
    state INTEGER NOT NULL,
    end_time INTEGER,
    job BLOB NOT NULL
);
CREATE INDEX jobs_by_state ON jobs (state, number);
CREATE TABLE parts (
    job_id TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    name TEXT NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (job_id, name)
);
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
# The journal keeps this much room, and deleting overwrites nothing, so that jobs can be deleted from a full disk.
_JOURNAL_BYTES = 2**20
_PRAGMAS = """
PRAGMA journal_mode = PERSIST;
PRAGMA secure_delete = FAST;
PRAGMA synchronous = FULL;
PRAGMA foreign_keys = ON;
"""


def schema_version(database: sqlite3.Connection, path: Path, name: str = "main") -> int:
    """0 for an empty database. One that is too new for this program is refused."""
    (version,) = database.execute(f"PRAGMA {name}.user_version").fetchone()
    if version > SCHEMA_VERSION:
        raise InputError(f"{path}: a newer Skyroster wrote this (schema {version}). Upgrade Skyroster.")
    return int(version)


class Store:
    def __init__(self, folder: Path) -> None:
        self._path = folder / DATABASE
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = (folder / LOCK).open("a")
        except OSError as error:
            raise InputError(f"{folder}: cannot hold the jobs ({error.strerror}). Give another --data.") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._open()
        except BlockingIOError:
            self._lock.close()
            raise InputError(f"{folder}: another coordinator uses this folder. Give another --data.") from None
        except sqlite3.Error as error:
            self._lock.close()
            raise self._translated(error) from None
        self._thread = ThreadPoolExecutor(1, "skyroster-store")

    def _open(self) -> None:
        self._database = sqlite3.connect(self._path, timeout=30, check_same_thread=False)
        version = schema_version(self._database, self._path)
        self._database.executescript(_PRAGMAS + ("" if version else SCHEMA))
        with contextlib.suppress(OSError), Path(f"{self._path}-journal").open("ab") as journal:
            journal.write(bytes(max(0, _JOURNAL_BYTES - journal.tell())))

    def close(self) -> None:
        self._thread.shutdown()
        self._database.close()
        self._lock.close()

    async def save(self, job: api.Job, parts: Mapping[Part, bytes] | None = None) -> None:
        """Add or update a job. One that has ended keeps only its plan."""
        end_time = job.end_time.seconds if job.HasField("end_time") else None
        row = (job.id, job.request_id or None, job.state, end_time, job.SerializeToString())

        def write() -> None:
            self._database.execute(
                "INSERT INTO jobs (id, request_id, state, end_time, job) VALUES (?, ?, ?, ?, ?) ON CONFLICT (id) "
                "DO UPDATE SET state = excluded.state, end_time = excluded.end_time, job = excluded.job",
                row,
            )
            if end_time is not None:
                self._database.execute("DELETE FROM parts WHERE job_id = ? AND name != 'plan'", row[:1])
            for name, data in (parts or {}).items():
                self._database.execute("INSERT OR REPLACE INTO parts VALUES (?, ?, ?)", (row[0], name, data))

        await self._transact(write)

    async def job(self, job_id: str) -> api.Job | None:
        return next(iter((await self._jobs("id = ?", job_id)).values()), None)

    async def job_for_request(self, request_id: str) -> api.Job | None:
        return next(iter((await self._jobs("request_id = ?", request_id)).values()), None)

    async def unfinished(self) -> list[api.Job]:
        return list((await self._jobs("end_time IS NULL ORDER BY number")).values())

    async def page(self, before: int, size: int, state: int) -> dict[int, api.Job]:
        """Jobs by their numbers, newest first. State 0 stands for any."""
        condition = "number < ?1 AND " + ("state = ?2" if state else "?2 = 0")
        return await self._jobs(f"{condition} ORDER BY number DESC LIMIT ?3", before, state, size)

    async def part(self, job_id: str, name: Part) -> bytes | None:
        rows = await self._execute("SELECT data FROM parts WHERE job_id = ? AND name = ?", job_id, name)
        return rows[0][0] if rows else None

    async def delete(self, job_id: str) -> None:
        await self._execute("DELETE FROM jobs WHERE id = ?", job_id)

    async def delete_ended_before(self, unix_time: float) -> None:
        await self._execute("DELETE FROM jobs WHERE end_time < ?", unix_time)

    async def _jobs(self, condition: str, *values: object) -> dict[int, api.Job]:
        rows = await self._execute(f"SELECT number, job FROM jobs WHERE {condition}", *values)
        return {number: api.Job.FromString(job) for number, job in rows}

    async def _execute(self, statement: str, *values: object) -> list[Any]:
        return await self._transact(lambda: self._database.execute(statement, values).fetchall())

    async def _transact(self, action: Callable[[], Result]) -> Result:
        def run() -> Result:
            try:
                with self._database:
                    return action()
            except sqlite3.Error as error:
                raise self._translated(error) from None

        return await asyncio.get_running_loop().run_in_executor(self._thread, run)

    def _translated(self, error: sqlite3.Error) -> StorageError:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_FULL":
            return DiskFull("the coordinator's disk is full. Delete old jobs, or free some space.")
        return StorageError(f"{self._path}: {error}. Check the disk, its quota and the file's permissions.")
