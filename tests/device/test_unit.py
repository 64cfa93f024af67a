"""The installed service under a live systemd, on a real kernel."""

import random
import time

import pytest

import chaos
from support import until
from support.cabinet import throwing
from support.guest import ADAPTER

pytestmark = [pytest.mark.device, pytest.mark.timeout(3600)]

AGENT = '[agent]\nid = "site"\n[mqtt]\nhost = "127.0.0.1"\n'
POINTS = '[assets.points]\nsource = "cabinet"\n'


def test_it_reads_a_usb_adapter_through_an_unplug(guest, broker, subscriber):
    guest.boot(broker=broker.port).serve(
        f'{AGENT}{POINTS}[sources.cabinet]\ndriver = "serial"\nport = "{ADAPTER}"\nrate = 100\n'
        'channels = [{ name = "force", unit = "kN" }, { name = "current", unit = "A" }]'
    )
    for wanted in (3, 6):
        status = guest.wait_for(lambda it: it["sources"]["cabinet"]["state"] == "failed")
        assert "check the cable" in status["sources"]["cabinet"]["error"]
        with guest.plugged_in() as logger, throwing(logger):
            until(lambda n=wanted: len(good(subscriber)) >= n, 300)
            assert subscriber.last("/status")["sources"]["cabinet"]["state"] == "ok"
    assert len({it["run"] for it in good(subscriber)}) == 1
    # The kernel gives the port a new name if the old one is still held open.
    assert "ttyUSB1" not in guest.sh("dmesg")


def good(subscriber):
    return [it for it in subscriber.assessments() if it["quality"] == "good"]


# Each chip is a bank of registers: its identity, where its driver asks for one, and its readings.
CHIPS = """
modprobe i2c-stub chip_addr=0x18,0x48,0x4c; modprobe -a i2c-dev iio-trig-hrtimer
bus=$(i2cdetect -l | sed -n 's/^i2c-\\([0-9]*\\).*stub.*/\\1/p')
i2cset -y $bus 0x18 0x0f 0x33; i2cset -y $bus 0x18 0x8f 0x33
i2cset -y $bus 0x18 0xa8 0x00 0x10 0x00 0xe0 0x00 0x40 i
i2cset -y $bus 0x48 0x00 0x0020 w
i2cset -y $bus 0x4c 0x00 0x05; i2cset -y $bus 0x4c 0x01 0x3e
for chip in "lis3dh 0x18" "ads1115 0x48" "mma7660 0x4c"; do
    echo $chip >/sys/bus/i2c/devices/i2c-$bus/new_device
done
udevadm settle; mkdir /sys/kernel/config/iio/triggers/hrtimer/timer; udevadm settle
"""
IIO = """
[sources.buffered]
driver = "iio"
device = "lis3dh"
rate = 20
channels = [
    { name = "x", input = "accel_x", range = 39 },
    { name = "y", input = "accel_y", range = 39 },
]

[sources.shared]
driver = "iio"
device = "ads1015"
rate = 2
channels = [{ name = "x", input = "voltage0", range = 4096 }, { name = "y", input = "voltage1" }]

[sources.bare]
driver = "iio"
device = "mma7660"
rate = 1
channels = [{ name = "x", input = "accel_x" }, { name = "y", input = "accel_y" }]
"""
# By each chip's data sheet: 2 mg a count at 4 g; 4,096 and 2,048 mV in 15 bits; 21.33 counts a g.
READINGS = {
    "buffered": [256 * 0.002 * 9.807, -512 * 0.002 * 9.807],
    "shared": [0x2000 / 2**15 * 4096, 0x2000 / 2**15 * 2048],
    "bare": [5 / 21.33 * 9.807, -2 / 21.33 * 9.807],
}


def test_it_reads_real_iio_drivers_by_buffer_and_by_polling(guest):
    """The timer is attached beforehand, and the LIS3DH starts at 1 Hz."""
    guest.boot().sh(CHIPS)
    chip = guest.sh("dirname $(grep -l lis3dh /sys/bus/iio/devices/*/name)").strip()
    said = guest.sh(f"echo timer >{chip}/trigger/current_trigger; cat {chip}/sampling_frequency")
    assert said == "1\n"
    assets = "".join(
        f'[assets.{it}]\nsource = "{it}"\nprofile = "process"\nslow = ["x", "y"]\n'
        for it in READINGS
    )
    guest.serve(f'[agent]\nid = "site"\n{IIO}{assets}')
    status = guest.wait_for(lambda it: sum(each["seq"] > 30 for each in it["assets"]) == 3)
    for it in status["assets"]:
        assert list(it["slow"].values()) == pytest.approx(READINGS[it["asset"]], rel=0.02)
    assert {(it["state"], it["warning"]) for it in status["sources"].values()} == {("ok", None)}
    rows = next(it["seq"] for it in status["assets"] if it["asset"] == "buffered")
    assert status["sources"]["buffered"]["gaps"] < rows / 20
    assert guest.sh(f"cat {chip}/sampling_frequency {chip}/buffer0/enable").split() == ["25", "1"]

    assert "the daemon is running" in guest.sh("wearwatch check --live || true")
    assert guest.sh(f"cat {chip}/buffer0/enable") == "1\n"
    assert "FAIL" not in guest.sh("systemctl stop wearwatch; wearwatch check --live")


def test_the_watchdog_restarts_a_hung_daemon_and_leaves_a_sound_one(guest, broker, subscriber):
    guest.boot(broker=broker.port).serve(
        f'{AGENT}{POINTS}model = "model.wwm"\n'
        '[sources.cabinet]\ndriver = "simulator"\nwears = false\nspeed = 10'
    )
    limit = time.monotonic() + 130
    assert guest.unit("WatchdogUSec") == "2min"
    guest.sh("systemctl reload wearwatch")
    until(lambda: "reloaded" in guest.log(), 120)
    until(lambda: time.monotonic() > limit, 200)
    assert guest.unit("NRestarts") == "0"
    pid, before = guest.unit("MainPID"), subscriber.last("/assessments")
    assert (before["state"], bool(before["model"])) == ("healthy", True)
    # It has a /tmp of its own, in which the DAQ HATs' lock is everyone's.
    lock = "/tmp/.mcc_spi_lockfile"
    guest.sh(f"[ /proc/{pid}/root{lock} -ef {lock} ]; [ ! /proc/{pid}/root/tmp -ef /tmp ]")

    guest.sh(f"kill -STOP {pid}")
    until(lambda: subscriber.last("/assessments")["run"] != before["run"], 400)
    assert (guest.unit("NRestarts"), "Watchdog timeout" in guest.log()) == ("1", True)
    seqs = [it["seq"] for it in subscriber.assessments()]
    assert seqs == list(range(1, len(seqs) + 1))


def test_twenty_power_cuts_lose_and_change_no_published_assessment(guest, broker, subscriber):
    """Each comes while it is assessing, committing and publishing some ten throws a second."""
    captures, seed, rng = 1500, 1, random.Random(0)
    guest.boot(broker=broker.port).serve(
        f'{AGENT}{POINTS}limits = {{ "force.rms" = {chaos.SETTINGS["limits"]["force.rms"]} }}\n'
        f'[sources.cabinet]\ndriver = "simulator"\nseed = {seed}\nlife = {captures}\nspeed = 100'
    )
    for _ in range(20):
        subscriber.wait_for(len(subscriber.assessments()) + rng.randrange(10, 80), seconds=300)
        # Not always just after a commit.
        time.sleep(rng.random() / 2)
        guest.cut_power()
        assert len(subscriber.assessments()) < captures
        guest.boot(broker=broker.port)
    received = subscriber.wait_for(captures, seconds=600)
    healths = [it["seq"] for it in subscriber.on("/health")]
    chaos.check(received, guest.committed(), healths, seed, captures)
    assert len({it["run"] for it in received}) == 21
    assert guest.wait_for(bool)["store"] == {"error": None, "damaged": []}
