import random
import socket
import threading
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import msgspec
import pytest
import serial
from serial import rfc2217

from support import meanwhile, until
from support.logger import Logger
from support.sensors import driver_of, take, values
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.lines import LONGEST_LINE, LineParser
from wearwatch.drivers.serial import SerialDriver, SerialSettings

OLD_THREADING = pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")


def parsed(chunks):
    parser = LineParser(2)
    runs = [run for chunk in chunks for run in parser.feed(chunk)]
    return [(run.gap and not n, row) for run in runs for n, row in enumerate(run.rows)]


@pytest.fixture
def port(tmp_path, stack):
    logger = stack.enter_context(Logger(tmp_path / "tty"))
    return logger, SerialDriver(msgspec.convert(logger.source, SerialSettings), Path())


@pytest.mark.parametrize("line", [b"1,-2.5\n", b"1;-2.5;\r\n", b" 1\t-2.5\r", b"+1e0 , -2.5\n"])
def test_any_usual_separator_and_line_end_will_do(line):
    assert parsed([line]) == [(False, [1, -2.5])]


def test_text_is_skipped_and_a_garbled_sample_leaves_a_gap():
    text = b"logger v2 ready\n1,2\n\n3,4\n5,6,7\n8,9\n1,x\xff\n2,3\n"
    assert parsed([text]) == [(False, [1, 2]), (False, [3, 4]), (True, [8, 9]), (True, [2, 3])]


def test_how_bytes_arrive_changes_nothing_and_the_buffer_is_bounded():
    rng = random.Random(0)
    parts = [b"1,2\n", b"3,4\r\n", b"\xfe\x00", b"7", b"x" * 3000, b"9" * 3000, b",", b"\n"]
    for _ in range(100):
        text = b"".join(rng.choices(parts, k=30))
        cuts = sorted(rng.sample(range(len(text)), 20))
        chunks = [text[a:b] for a, b in zip([0, *cuts], [*cuts, len(text)], strict=True)]
        assert parsed(chunks) == parsed([text])
    parser = LineParser(2)
    for _ in range(100):
        parser.feed(b"1" * 1000)
        assert len(parser._rest) <= LONGEST_LINE


def test_a_line_that_is_split_across_a_timeout_stays_whole(port):
    logger, driver = port
    with closing(driver.blocks()) as blocks:
        next(blocks)
        logger.write(b"12.5,")
        assert [next(blocks).samples.size for _ in range(2)] == [0, 0]
        logger.write(b"3\n")
        assert next(blocks).samples.tolist() == [[12.5], [3]]


def test_the_wrong_number_of_values_names_the_settings_to_check(port):
    logger, driver = port
    blocks = driver.blocks()
    next(blocks)
    logger.write(b"1,2,3\n" * 300)
    with pytest.raises(DriverError, match=r"1,2,3.* not 2 numbers; check `baud` and `channels`"):
        list(blocks)


def test_unplugging_is_an_error_and_so_is_opening_it_then(port):
    logger, driver = port
    blocks = driver.blocks()
    next(blocks)
    logger.unplug()
    with pytest.raises(DriverError, match=r"lost .*check the cable"):
        list(blocks)
    with pytest.raises(DriverError, match=r"cannot open .*by-id"):
        next(driver.blocks())


def test_a_serial_to_ethernet_server_is_read_in_chunks(stack):
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    url = f"socket://127.0.0.1:{server.getsockname()[1]}"
    settings = {"port": url, "rate": 100, "channels": [{"name": "a"}]}
    with closing(
        SerialDriver(msgspec.convert(settings, SerialSettings), Path()).blocks()
    ) as blocks:
        next(blocks)
        stack.enter_context(server.accept()[0]).sendall(b"1.5\n" * 500)
        assert next(blocks).samples.shape == (1, 500)


def keyed(text, form="auto", keys=("force", "adc.i")):
    parser = LineParser(len(keys), keys, form)
    runs = parser.feed(text)
    return [
        (run.gap and not n, row) for run in runs for n, row in enumerate(run.rows)
    ], parser.skipped


@pytest.mark.parametrize(
    "line",
    [
        b"force=1.5,adc.i=-2",
        b"t=12:00:01 ADC.I = -2; Force = 1.5",
        b"force:1.5\tadc.i:-2",
        b"force=1,5;adc.i=-2",
        b'{"adc": {"i": -2}, "Force": "1.5", "state": "run"}',
        b'{"force": 1.5, "adc.i": -2}',
        b"[1.5, -2]",
        b"1,5;-2",
    ],
)
def test_pairs_and_json_are_read_by_key(line):
    assert keyed(line + b"\n") == ([(False, [1.5, -2])], 0)


def test_boot_messages_are_counted_and_only_a_spoiled_sample_is_a_gap():
    good = b"force=1 adc.i=2\n"
    harmless = [b"rst:0x1 (POWERON)\n", b'{"wifi": "up"}\n', b"[boot] rate=100\n", b"ready\n"]
    spoiled = [b"force=1\n", b"force=1 adc.i=x\n", b'{"force": 1, "adc\n', good[:-1] + b" " + good]
    rows, skipped = keyed(b"".join(it + good for it in harmless + spoiled))
    assert ([gap for gap, _ in rows], skipped) == ([False] * 4 + [True] * 4, 8)


def test_a_line_may_be_wrapped_a_value_may_have_its_unit_and_an_overflow_is_a_gap():
    parser = LineParser(2, ("f", "i"), units=("kN", "A"))
    runs = parser.feed(b"\x021,2\x03\nf=3kN i=4A\novf,5\n6,7\nf=3x i=4A\n8,9\n")
    assert [(it.gap, it.rows) for it in runs] == [
        (False, [[1, 2], [3, 4]]),
        (True, [[6, 7]]),
        (True, [[8, 9]]),
    ]


def test_a_named_format_takes_no_other():
    assert keyed(b'1,2\nforce=1 adc.i=2\n{"force": 3, "adc.i": 4}\n', "json") == (
        [(True, [3, 4])],
        2,
    )


def test_no_line_is_a_crash_and_the_next_whole_one_is_read():
    rng = random.Random(0)
    parts = [
        b"force",
        b"adc",
        b".i",
        *(bytes([it]) for it in b'=:,; {}[]"\\-.e19\xff\0'),
        b"null",
        b"NaN",
    ]
    parts += [b"[" * 1500, b"9" * 1500, b"a" * 1500, b" " * 1500]
    for _ in range(3000):
        line = b"".join(rng.choices(parts, k=rng.randint(1, 12)))
        rows, skipped = keyed(line + b"\nforce=7 adc.i=8\n")
        assert rows[-1][1] == [7, 8]
        assert len(rows) + skipped == 1 + bool(line.strip()) or len(line) > LONGEST_LINE


def test_bytes_with_no_frame_in_them_name_the_settings_to_check(port):
    logger, _ = port
    blocks = driver_of({**logger.source, "frame": {"sync": "AA55"}}).blocks()
    next(blocks)

    def babble():
        logger.write(b"1,2\n" * 500)
        next(blocks)

    with pytest.raises(DriverError, match="no sound frame of 6 bytes; check `baud`"):
        until(babble)


@pytest.mark.parametrize(
    ("settings", "warns"),
    [
        ({"baud": 9600, "rate": 50}, False),
        ({"baud": 9600, "rate": 100}, True),
        ({"baud": 9600, "rate": 50, "format": "json"}, True),
        ({"baud": 9600, "rate": 160, "frame": {"sync": "AA55"}}, False),
        ({"baud": 9600, "rate": 160, "frame": {"sync": "AA55"}, "parity": "even"}, True),
    ],
)
def test_it_warns_when_the_baud_rate_cannot_carry_the_samples(port, settings, warns):
    warnings = driver_of({**port[0].source, **settings}).signal.warnings
    assert ["9600 baud cannot carry" in it for it in warnings] == [True] * warns


@pytest.mark.parametrize(
    "line",
    [
        b"9050,1.5,OK,-2",
        b"2026-03-02 06:14:09.120, 1.5, a=b, -2,",
        b"02.03.2026 06:14:09,120;1,5;;-2",
        b"Mon, 2 Mar\t1.5\tx_y\t-2",
        b"[06:14:09] 1.5 -> -2",
    ],
)
def test_ignored_columns_may_hold_anything_and_a_line_without_them_is_a_gap(line):
    parser = LineParser(2, ignore=(1, 3))
    runs = parser.feed(b"\r\n".join([b"time,f,state,i", line, b"1.5,-2", line, b""]))
    assert [(it.gap, it.rows) for it in runs] == [(False, [[1.5, -2]]), (True, [[1.5, -2]])]


@pytest.fixture
def server(stack):
    """pyserial's own RFC 2217 server. `heard` is each byte for the wire, with RTS as it was."""
    listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    it = SimpleNamespace(uart=serial.serial_for_url("loop://"), link=None, heard=[])

    def serve():
        with listener.accept()[0] as it.link:
            telnet = rfc2217.PortManager(it.uart, SimpleNamespace(write=it.link.sendall))
            while request := it.link.recv(4096):
                it.heard += [(byte, it.uart.rts) for byte in telnet.filter(request)]

    def read(**settings):
        source = {"driver": "serial", "port": f"rfc2217://127.0.0.1:{listener.getsockname()[1]}"}
        source |= {"rate": 100, "channels": [{"name": "a"}], **settings}
        blocks = stack.enter_context(closing(driver_of(source).blocks()))
        next(blocks)
        return blocks

    threading.Thread(target=serve, daemon=True).start()
    return it, read


@OLD_THREADING
def test_an_rfc2217_server_is_given_the_line_settings_and_its_loss_is_an_error(server):
    far, read = server
    blocks = read(baud=19200, parity="even", dtr=False)
    assert (far.uart.baudrate, far.uart.parity, far.uart.dtr, far.uart.rts) == (19200, "E", 0, 1)
    far.link.sendall(b"1.5\r\n" * 500)
    assert values(take(blocks, 500)).tolist() == [[1.5] * 500]
    far.link.shutdown(socket.SHUT_RDWR)
    with pytest.raises(DriverError, match="lost rfc2217://"):
        list(blocks)


@OLD_THREADING
@pytest.mark.parametrize(("settings", "sending"), [({}, True), ({"rts": True}, False)])
def test_for_rs485_rts_is_turned_over_only_while_a_request_is_sent(server, settings, sending):
    far, read = server
    next(read(rs485=True, request="R?", **settings))
    assert (far.heard, far.uart.rts) == ([(b"R", sending), (b"?", sending)], not sending)


@pytest.mark.parametrize("echo", [False, True])
def test_an_instrument_is_asked_for_each_sample_and_a_missed_reply_is_a_gap(port, stack, echo):
    logger, asked = port[0], []

    def answer():
        if request := logger.read():
            asked.append(request)
            logger.write(request * echo + (b"" if len(asked) == 3 else b"%d,0\r\n" % len(asked)))

    stack.enter_context(meanwhile(answer, 0.005))
    driver = driver_of({**logger.source, "rate": 2, "request": "#01\r"})
    found = take(stack.enter_context(closing(driver.blocks())), 3)
    assert (values(found)[0].tolist(), found[2].gap) == ([1, 2, 4], True)
    assert (set(asked), sum(it.skipped for it in found)) == ({b"#01\r"}, 0)


def test_a_doubtful_number_fails_the_source_with_its_cure(port):
    logger, driver = port
    blocks = driver.blocks()
    next(blocks)
    logger.write(b"Force: 1,234 N Current: 2 A\n" * 20)
    with pytest.raises(DriverError, match="the comma in 1,234 may mark thousands; set `decimal`"):
        list(blocks)
