"""The failures that a user can act on. The command line prints them without a traceback."""


class InputError(ValueError):
    """A setting or a file was refused, and nothing was written."""


class RunError(RuntimeError):
    """A run could not go on. What it had saved is still there."""


class NoEstimateError(ValueError):
    """The data do not support an estimate; the message says what run would."""
