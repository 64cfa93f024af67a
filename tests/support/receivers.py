"""A webhook and a mail server, on loopback."""

import email.policy
import json
import threading
import time
from contextlib import AbstractContextManager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from support.ports import free_port


class Hook(AbstractContextManager):
    """It answers with `code`, once `gate` is open. It keeps what it answers with 200."""

    def __init__(self):
        self.notices, self.tries, self.code, self.gate = [], 0, 200, threading.Event()
        self.gate.set()
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                code, hook.tries = hook.code, hook.tries + 1
                hook.gate.wait()
                if code == 200:
                    hook.notices.append(body | {"path": self.path, "at": time.monotonic()})
                self.send_response(code)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"json://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def titles(self, path="/"):
        return [it["title"] for it in self.notices[:] if it["path"] == path]

    def __exit__(self, *_):
        self.gate.set()
        self._server.shutdown()
        self._server.server_close()


class Mailbox(AbstractContextManager):
    """It refuses mail for `gone`."""

    def __init__(self):
        self.mails, self.refused = [], 0
        self._server = Controller(self, "127.0.0.1", free_port(), ready_timeout=60)
        self.url = f"mailto://127.0.0.1:{self._server.port}?from=centre@example.org"
        self._server.start()

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address.startswith("gone@"):
            self.refused += 1
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails.append((envelope.rcpt_tos, mail))
        return "250 OK"

    def __exit__(self, *_):
        self._server.stop()
