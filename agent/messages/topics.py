"""The topics that an agent uses."""

import re
from dataclasses import dataclass

PREFIX = "wearwatch/v1"
# A name is one level of a topic, so it holds no separator, wildcard or control code.
NAME = re.compile(r"\w[\w.-]{0,63}")


@dataclass(frozen=True)
class Topics:
    agent: str
    prefix: str = PREFIX

    @property
    def status(self) -> str:
        return f"{self.prefix}/{self.agent}/status"

    @property
    def commands(self) -> str:
        return f"{self.prefix}/{self.agent}/commands"

    @property
    def replies(self) -> str:
        return f"{self.prefix}/{self.agent}/replies"

    @property
    def requests(self) -> str:
        return f"{self.prefix}/{self.agent}/requests"

    @property
    def repeats(self) -> str:
        return f"{self.prefix}/{self.agent}/repeats"

    @property
    def check(self) -> str:
        return f"{self.prefix}/{self.agent}/check"

    def health(self, asset: str) -> str:
        return f"{self.prefix}/{self.agent}/{asset}/health"

    def faults(self, asset: str) -> str:
        return f"{self.prefix}/{self.agent}/{asset}/faults"

    def picture(self, asset: str) -> str:
        return f"{self.prefix}/{self.agent}/{asset}/picture"

    def assessments(self, asset: str) -> str:
        return f"{self.prefix}/{self.agent}/{asset}/assessments"
