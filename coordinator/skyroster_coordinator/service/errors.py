"""The ways in which a call is refused, beside InputError. `_guard` gives each its status code."""

from skyroster import SkyrosterError


class NotFound(SkyrosterError):
    pass


class NotNow(SkyrosterError):
    """The job is not in a state for this."""


class QueueFull(SkyrosterError):
    pass


class StorageError(SkyrosterError):
    """The database could not be read or written, and is as it was."""


class DiskFull(StorageError):
    pass
