"""The errors that Skyroster raises on purpose."""


class SkyrosterError(Exception):
    """Something failed, and the message says what, in words for the user."""


class InputError(SkyrosterError, ValueError):
    """Bad input. The message names the file, the row or field, and the fix."""
