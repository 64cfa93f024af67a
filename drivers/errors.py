"""The errors that drivers raise. They stand alone so that catching them needs no numpy."""


class DriverError(Exception):
    """A source cannot be used. The message is one line with the cause and the cure."""


class DriverSettingError(DriverError):
    """One of a source's settings is wrong. The caller adds where it came from."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key, self.problem = key, problem
