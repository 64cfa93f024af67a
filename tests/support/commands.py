"""A control centre that sends signed commands."""

import secrets
import time

from support import until
from support.agent import wearwatch
from wearwatch.agent.messages.commands import Command, seal
from wearwatch.agent.messages.keys import generate, read_private

TOPIC = "wearwatch/v1/site/commands"


def order(action="reset", **changes):
    now = time.time()
    fields = {
        "id": secrets.token_hex(16),
        "agent": "site",
        "issued": now,
        "expires": now + 600,
        "asset": "points",
    }
    return Command(action=action, **(fields | changes))


class Centre:
    def __init__(self, agent, broker, subscriber, folder):
        self.agent, self.broker, self.subscriber, self.key = (
            agent,
            broker,
            subscriber,
            folder / "c.key",
        )
        generate(self.key, folder / "c.pub")
        self.sign = read_private(self.key).sign

    def start(self, source=None, asset=None, mqtt=None, **options):
        if source:
            more = {"commands": {"public_key": "c.pub"}}
            self.agent.configure(source, asset, mqtt or self.broker.port, more=more)
        before = self.agent.log.count("listening for signed")
        self.agent.start(**options)
        until(lambda: self.agent.log.count("listening for signed") > before)

    def send(self, *arguments, **options):
        address = f"127.0.0.1:{self.broker.port}"
        return wearwatch("send", *arguments, "--key", self.key, "--broker", address, **options)

    def ask(self, action, attachment=b"", **changes):
        command = order(action, **changes)
        self.subscriber.publish(TOPIC, seal(command, attachment, self.sign))
        return until(
            lambda: [it for it in self.subscriber.on("/replies") if it["id"] == command.id], 60
        )[0]

    def model(self):
        """That of the next assessment."""
        seq = self.agent.seq()
        until(lambda: self.agent.seq() > seq + 1)
        return self.agent.status()["assets"][0]["model"]
