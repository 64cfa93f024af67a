"""The one error that drivers raise. It stands alone so that catching it needs no numpy."""


class DriverError(Exception):
    """A source cannot be used. The message is one line with the cause and the cure."""
