"""The log: one JSON object to a line, on standard error."""

import contextlib
import faulthandler
import json
import logging
import os
import re
import threading
from collections.abc import Iterator
from datetime import UTC, datetime

_GRPC_LINE = re.compile(r"([IWEF])\d{4} [^\]]*\] (.*)")
_GRPC_LEVELS = {"I": logging.INFO, "W": logging.WARNING, "E": logging.ERROR, "F": logging.CRITICAL}


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            "job_id": getattr(record, "job_id", None),
            "traceback": record.exc_info and self.formatException(record.exc_info),
        }
        return json.dumps({key: value for key, value in entry.items() if value})


@contextlib.contextmanager
def json_log() -> Iterator[None]:
    """gRPC's C code and child processes write plain lines to standard error. Those become entries too."""
    with os.fdopen(os.dup(2), "w") as real:
        handler = logging.StreamHandler(real)
        handler.setFormatter(_JsonLines())
        logging.getLogger().addHandler(handler)
        logging.getLogger("skyroster").setLevel(logging.INFO)
        logging.captureWarnings(True)
        faulthandler.enable(real)  # A dying server's last words could not wait for the thread below.
        read_end, write_end = os.pipe()
        os.dup2(write_end, 2)
        os.close(write_end)
        relay = threading.Thread(target=_relay, args=(read_end,), daemon=True)
        relay.start()
        try:
            yield
        finally:
            os.dup2(real.fileno(), 2)
            relay.join(1)
            faulthandler.disable()
            logging.getLogger().removeHandler(handler)


def _relay(descriptor: int) -> None:
    log = logging.getLogger("skyroster.output")
    with os.fdopen(descriptor, errors="replace") as lines:
        for line in filter(None, map(str.rstrip, lines)):
            found = _GRPC_LINE.fullmatch(line)
            level, text = (_GRPC_LEVELS[found[1]], f"gRPC: {found[2]}") if found else (logging.WARNING, line)
            log.log(level, text)
