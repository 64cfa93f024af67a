import select
import socket
import threading
import time
from contextlib import AbstractContextManager, suppress


class Link(AbstractContextManager):
    """A TCP relay to a local broker that can be cut, slowed, or left half open."""

    def __init__(self, broker_port):
        self._broker = ("127.0.0.1", broker_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.up = True
        self.bits_a_second = None
        """Shared by all its connections, in both directions."""
        self.connections = self.swallowed = self.carried = 0
        self._peers, self._deaf = {}, set()
        self._lock = threading.Lock()
        self._open = True
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def cut(self):
        with self._lock:
            self._close(list(self._peers))

    def go_deaf(self):
        """Today's connections stay open and carry nothing, as when a mobile link drops."""
        with self._lock:
            self._deaf |= set(self._peers)

    def _close(self, ends):
        for end in ends:
            self._peers.pop(end, None)
            end.close()

    def _relay(self):
        while self._open:
            with suppress(OSError, ValueError):
                for end in select.select([self._listener, *list(self._peers)], [], [], 0.05)[0]:
                    with self._lock:
                        self._accept() if end is self._listener else self._forward(end)

    def _accept(self):
        near = self._listener.accept()[0]
        try:
            far = socket.create_connection(self._broker) if self.up else None
        except OSError:
            far = None
        if far is None:
            near.close()
            return
        for end in (near, far):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers |= {near: far, far: near}
        self.connections += 1

    def _forward(self, end):
        if end not in self._peers:
            return
        with suppress(OSError):
            if chunk := end.recv(500 if self.bits_a_second else 65536):
                if self.bits_a_second:
                    time.sleep(8 * len(chunk) / self.bits_a_second)
                if end in self._deaf:
                    self.swallowed += len(chunk)
                else:
                    self._peers[end].sendall(chunk)
                    self.carried += len(chunk)
                return
        self._close([end] if end in self._deaf else [end, self._peers[end]])

    def __exit__(self, *_):
        self._open = False
        self._thread.join()
        self.cut()
        self._listener.close()
