import random
import socket
from contextlib import closing
from pathlib import Path

import msgspec
import pytest

from support.logger import Logger
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.lines import LONGEST_LINE, LineParser
from wearwatch.drivers.serial import SerialDriver, SerialSettings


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
