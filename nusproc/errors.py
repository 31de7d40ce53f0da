"""Errors that the user can act on. Each message names the file, the cause and the remedy."""

OUT_OF_MEMORY = "Out of memory. Use fewer --workers, or a smaller range or size."


class NusprocError(Exception):
    """A failure that is reported as one message, without a traceback."""

    exit_status = 1


class DataError(NusprocError):
    """An input cannot be used as it is."""


class NotMultidimensional(DataError):
    """An input is sound NMR data, but has no indirect dimension to transform."""


class OutputError(NusprocError):
    """A result cannot be written."""


class ResourceError(NusprocError):
    """The job does not fit the machine, or a worker was lost."""


class UsageError(NusprocError):
    """The options are wrong, whatever the data."""

    exit_status = 2
