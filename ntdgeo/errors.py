"""The errors and the warning that ntdgeo raises."""


class NtdgeoError(Exception):
    """The root of every error that ntdgeo raises on purpose."""


class InputError(NtdgeoError, ValueError):
    """A file or an option cannot be used. The message names the cause and the remedy."""


class UnpublishedError(NtdgeoError, OSError):
    """The run finished, but could not be put in place. The message says where it is."""


class NtdgeoWarning(UserWarning):
    """The run finished, but its result needs care."""
