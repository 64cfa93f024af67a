"""npm's aedes: a second broker, which speaks MQTT 3.1.1 alone."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

# `cloud` holds it to the rules in AWS IoT Core's guide. `deaf` hangs up on any subscription.
SCRIPT = """
const {cloud, deaf} = JSON.parse(process.argv[1]);
const broker = require("aedes")();
if (cloud) {
  const store = broker.persistence, retained = store.createRetainedStreamCombi.bind(store);
  store.createRetainedStreamCombi = (filters) => retained(filters.filter((it) => !/[+#]/.test(it)));
  broker.on("client", (client) => client._parser.prependListener("packet", (packet) => {
    const filters = packet.subscriptions || packet.unsubscriptions || [];
    const held = Object.keys(client.subscriptions).length + (packet.subscriptions || []).length;
    if (filters.length > 8 || held > 50 || packet.length > 128 * 1024) client.close();
  }));
}
broker.authorizeSubscribe = (client, it, done) =>
  deaf && client.id.startsWith("wearwatch-") ? done(new Error("denied")) : done(null, it);
const server = require("net").createServer(broker.handle);
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
"""


def node_environment(package):
    modules = Path(sys.prefix, "node_modules")
    if not (modules / package).is_dir():
        pytest.skip(f"{package} is not installed: install npm, and run `make test`")
    return {**os.environ, "NODE_PATH": str(modules)}


@contextmanager
def aedes(**rules):
    command, env = ["node", "-e", SCRIPT, json.dumps(rules)], node_environment("aedes")
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE) as process:
        try:
            yield SimpleNamespace(port=int(process.stdout.readline()))
        finally:
            process.kill()
