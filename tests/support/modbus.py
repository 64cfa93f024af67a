import asyncio
import os
import pty
import select
import socket
import socketserver
import struct
import threading
import time
import tty
from contextlib import AbstractContextManager, suppress

from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from support.ports import free_port


class ModbusServer(AbstractContextManager):
    """pymodbus's own server. Each unit is its holding and its input registers, from address 0,
    and then, if it has any, its coils and its discrete inputs.

    `on_read` gets the unit, the address and the registers before each reply, and may return
    seconds to hold that back for.
    """

    def __init__(self, units, *, rtu=False):
        self.port, self.on_read, self.requests = free_port(), lambda *_: None, []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._server = self._run(self._serve(units, FramerType.RTU if rtu else FramerType.SOCKET))

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(30)

    async def _serve(self, units, framer):
        def device(number, holding, inputs, coils=False, discrete=False):
            async def action(code, first, address, count, registers, written):
                self.requests.append((number, code, address, count))
                await asyncio.sleep(self.on_read(number, address, registers) or 0)

            bits = [[SimData(0, values=it, datatype=DataType.BITS)] for it in (coils, discrete)]
            words = [
                [SimData(0, values=it, datatype=DataType.REGISTERS)] for it in (holding, inputs)
            ]
            return SimDevice(number, (*bits, *words), action=action)

        devices = [device(number, *tables) for number, tables in units.items()]
        server = ModbusTcpServer(
            devices, framer=framer, address=("127.0.0.1", self.port), ignore_missing_devices=True
        )
        await server.serve_forever(background=True)
        return server

    def __exit__(self, *_):
        if self._thread.is_alive():
            self._run(self._server.shutdown())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()


class Adapter(AbstractContextManager):
    """An RS-485 adapter on a pseudo-terminal, with an RTU server on its bus.

    `echo` is the sizes of the pieces in which it gives each request back. `tamper` gets each reply,
    and returns what the adapter then passes on. Its devices miss a request that comes within
    `deaf` seconds of a reply.
    """

    def __init__(self, path, server, echo=()):
        self.path, self.tamper, self._echo = path, lambda reply: reply, echo
        self.deaf = self._replied = 0
        self._ends = pty.openpty()
        tty.setraw(self._ends[1])
        path.symlink_to(os.ttyname(self._ends[1]))
        self._bus = socket.create_connection(("127.0.0.1", server.port))
        self._open = True
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def _relay(self):
        near = self._ends[0]
        while self._open:
            ready = select.select([near, self._bus], [], [], 0.05)[0]
            with suppress(OSError):
                if near in ready:
                    rest = request = os.read(near, 4096)
                    for size in self._echo:
                        rest = rest[os.write(near, rest[:size]) :]
                        time.sleep(0.005)
                    if time.monotonic() - self._replied >= self.deaf:
                        self._bus.sendall(request)
                if self._bus in ready:
                    reply = self.tamper(self._bus.recv(4096))
                    self._replied = time.monotonic()
                    os.write(near, reply)

    def __exit__(self, *_):
        if self._open:
            self._open = False
            self._thread.join()
            self._bus.close()
            self.path.unlink()
            for end in self._ends:
                os.close(end)


class Gateway(socketserver.TCPServer):
    """It hangs up after each reply. Unit 1 holds 7 everywhere, and any other does not answer it."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.asked = self.server_address[1], []
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def finish_request(self, link, _):
        if request := link.recv(12):
            number, unit, code = struct.unpack(">H4xBB4x", request)
            self.asked.append(unit)
            body = bytes([unit, code, 2, 0, 7] if unit == 1 else [unit, code | 0x80, 11])
            link.sendall(struct.pack(">HHH", number, 0, len(body)) + body)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
