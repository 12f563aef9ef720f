"""Copying the jobs while a server uses them."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from skyroster import InputError, SkyrosterError
from skyroster_coordinator.service.store import SCHEMA, schema_version

_BUSY_S = 600


def back_up(source: Path, target: Path) -> int:
    """Write a database that a server can start from, whole or not at all. Returns the number of its jobs."""
    if not source.is_file():
        raise InputError(f"{source.parent}: holds no {source.name}. Give the server's folder with --data.")
    target = target.resolve()
    with tempfile.TemporaryDirectory(prefix=".skyroster-", dir=target.parent) as folder:
        draft = Path(folder, source.name)
        draft.touch(0o600)
        try:
            with closing(sqlite3.connect(draft.as_uri(), timeout=_BUSY_S, uri=True)) as database:
                count = _copy(source, database)
        except sqlite3.Error as error:
            raise SkyrosterError(f"{source} cannot be copied to {target}: {error}.") from None
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    return count


def _copy(source: Path, database: sqlite3.Connection) -> int:
    """A job at a time. The server cannot write while it is read from, and SQLite's own backup reads all at once."""
    database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;" + SCHEMA)
    database.execute("ATTACH ? AS live", [f"{source.resolve().as_uri()}?mode=rw"])
    schema_version(database, source, "live")
    count = 0
    for job_id in database.execute("SELECT id FROM live.jobs ORDER BY number").fetchall():
        with database:
            count += database.execute("INSERT INTO main.jobs SELECT * FROM live.jobs WHERE id = ?", job_id).rowcount
            database.execute("INSERT INTO main.parts SELECT * FROM live.parts WHERE job_id = ?", job_id)
    return count
