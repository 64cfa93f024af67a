"""The topics that an agent uses."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Topics:
    agent: str

    @property
    def status(self) -> str:
        return f"wearwatch/v1/{self.agent}/status"

    @property
    def commands(self) -> str:
        return f"wearwatch/v1/{self.agent}/commands"

    @property
    def replies(self) -> str:
        return f"wearwatch/v1/{self.agent}/replies"

    def health(self, asset: str) -> str:
        return f"wearwatch/v1/{self.agent}/{asset}/health"

    def faults(self, asset: str) -> str:
        return f"wearwatch/v1/{self.agent}/{asset}/faults"

    def assessments(self, asset: str) -> str:
        return f"wearwatch/v1/{self.agent}/{asset}/assessments"
