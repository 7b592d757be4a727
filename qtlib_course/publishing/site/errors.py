"""The error that `qtlib site` reports without a traceback."""


class SiteError(Exception):
    """The site cannot be built, for a reason that the message explains to the lecturer."""
