import re

import pytest

from support import ROOT
from wearwatch.agent.config.plan import load_plan
from wearwatch.agent.config.reference import page
from wearwatch.agent.config.tables import parse_toml
from wearwatch.agent.config.template import template
from wearwatch.agent.errors import AgentError
from wearwatch.drivers import DRIVERS
from wearwatch.models.profiles import PROFILES

GOOD = (ROOT / "systemd/examples/serial.toml").read_text()


@pytest.fixture
def plan(tmp_path):
    def plan(text, encoding="utf-8"):
        (tmp_path / "c.toml").write_bytes(text.encode(encoding))
        return load_plan(tmp_path / "c.toml")

    return plan


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[mqtt]", "[mqt]", "mqt: unknown key 'mqt'; did you mean 'mqtt'"),
        ("baud", "buad", "sources.cabinet.buad: .* did you mean 'baud'"),
        ("driver", "drivr", "sources.cabinet.drivr: .* did you mean 'driver'"),
        ("source =", "sorce =", "assets.points-14a.sorce: .* did you mean 'source'"),
        ("above", "abov", r"assets.points-14a.capture.abov: .* did you mean 'above'"),
        ('unit = "A"', 'units = "A"', r"sources.cabinet.channels\[2\].units: .* mean 'unit'"),
        ("1883", '"1883"', "mqtt.port: must be a whole number, not '1883'"),
        ("1883", "99999", "mqtt.port: must be at most 65535"),
        ("rate = 100", "rate = true", "sources.cabinet.rate: must be a number, not true"),
        ("rate = 100", "rate = nan", "sources.cabinet.rate: must be a finite number"),
        ("rate = 100", "", "sources.cabinet.rate: is missing"),
        ('"serial"', '"seriel"', "sources.cabinet.driver: .* did you mean 'serial'"),
        ('source = "cabinet"', 'source = "cabnet"', "assets.points-14a.source: .* 'cabinet'"),
        ('trigger = "current"', 'trigger = "curent"', r".*capture.trigger: .* mean 'current'"),
        ("force.rms", "force.rsm", "assets.points-14a.limits: .* did you mean 'force.rms'"),
        ('"point-machine"', '"points"', ".*profile: .* did you mean 'point-machine'"),
        ("limits", 'forecaster = "sa"\nlimits', ".*forecaster: .* did you mean 'ssa'"),
        ("limits", 'channels = ["forse"]\nlimits', ".*channels: .* did you mean 'force'"),
        ("limits", 'model = "no.wwm"\nlimits', r".*model: .*no\.wwm: cannot read the model"),
        ("above = 0.5", 'mode = "strokes"', ".*capture.mode: .* did you mean 'stroke'"),
        ("above = 0.5", "above = 0.5, below = 1", ".*capture.below: must not be more"),
        ('name = "current"', 'name = "Force"', "sources.cabinet.channels: two have the same"),
        ('unit = "A"', "loop = [4]", r"sources.cabinet.channels\[2\].loop: must be two values"),
        ("baud = 115200", 'frame.sync = "AZ"', "sources.cabinet.frame.sync: must be bytes in hex"),
        ("baud = 115200", "ignore = [4]", "sources.cabinet.ignore: .* only 3 columns"),
        ("baud = 115200", 'ignore = [1]\nformat = "json"', "sources.cabinet.ignore: is for lines"),
        ("limits", 'slow = ["cabinet.curent"]\nlimits', ".*slow: .* mean 'cabinet.current'"),
        ("limits", 'slow = ["force", "current"]\nlimits', ".*channels: none is left"),
        ("junction-14", "a/b", "agent.id: 'a/b' cannot be part of a topic"),
        ("assets.points-14a", 'assets."a+"', r"assets: 'a\+' cannot be part of a topic"),
        ("assets.points-14a", "assets.status", "assets: 'status' is one of the agent's own"),
        ("port = 1883", "port = ", "not valid TOML: .*line 9"),
        ("port = 1883", "x = " + "[" * 5000, "not valid TOML"),
        ("port = 1883", 'ca_file = "c.toml"', "mqtt.ca_file: holds no certificate"),
        ("port = 1883", 'password_file = "c.toml"', "mqtt.username: is missing"),
    ],
    ids=lambda it: it[:20],
)
def test_a_mistake_gets_one_line_with_the_key_and_the_nearest_name(plan, old, new, message):
    assert old in GOOD
    with pytest.raises(AgentError, match=rf"c\.toml: {message}") as caught:
        plan(GOOD.replace(old, new))
    assert "\n" not in str(caught.value)


@pytest.mark.long
def test_a_model_made_for_other_channels_is_refused(plan, model_file):
    text = GOOD.replace('name = "force"', 'name = "rod_force"') + 'model = "points.wwm"'
    with pytest.raises(AgentError, match=r"14a\.model: .* other channels.* mean 'rod_force'"):
        plan(text)


@pytest.mark.parametrize(
    "line",
    [
        'password = "hunter2"',
        'username = "a"\npassword_file = "hunter2"',
        'username = { password = "hunter2" }',
        'username = "a"\npassword_file = hunter2',
    ],
)
def test_a_misplaced_password_is_not_echoed(plan, line):
    with pytest.raises(AgentError) as caught:
        plan(GOOD.replace("port = 1883", line))
    assert "hunter2" not in str(caught.value)


def test_the_user_overrides_the_model_and_the_model_the_profile(plan, model_file):
    text = GOOD.replace('profile = "point-machine"', 'model = "points.wwm"\nbaseline = 12')
    text = text.replace("channels = [", 'channels = [{ name = "volts" }, ')
    settings = plan(text).assets["points-14a"].settings
    assert (settings.baseline, settings.channels) == (12, ("force", "current"))


@pytest.mark.parametrize(
    ("driver", "place", "encrypted"),
    [
        (None, 'host = "{}"', "tls = true"),
        ("mqtt", 'host = "{}"\nchannels = [{{ name = "a", topic = "a" }}]', "tls = true"),
        (
            "opcua",
            'url = "opc.tcp://{}"\nchannels = [{{ name = "a", node = "i=1" }}]',
            'cert_file = "secret"\nserver_cert_file = "secret"',
        ),
    ],
)
def test_a_password_leaves_the_machine_unencrypted_only_if_the_config_says_so(
    plan, tmp_path, driver, place, encrypted
):
    """These are only planned, so nothing connects."""
    (tmp_path / "secret").write_text("sesame")
    table = f'[sources.far]\ndriver = "{driver}"\nrate = 1' if driver else "[mqtt]"
    text = (
        '[agent]\nid = "a"\n[sources.s]\ndriver = "simulator"\n[assets.p]\nsource = "s"\n'
        f'{table}\nusername = "ann"\npassword_file = "secret"\n{place}\n'
    )
    for host in ("localhost", "127.0.0.2"):
        plan(text.format(host))
    for host in ("plant.invalid", "localhost.invalid"):
        plan(text.format(host) + encrypted)
        plan(text.format(host) + "password_in_clear = true")
        with pytest.raises(AgentError, match=f"password_file: .*{host}.*password_in_clear"):
            plan(text.format(host))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_saved_by_notepad_loads(plan, encoding):
    text = ("# Süd\n" + GOOD.replace('"force.rms"', "Force.RMS")).replace("\n", "\r\n")
    assert plan(text, encoding).assets["points-14a"].settings.limits == {"force.rms": 4.2}


@pytest.mark.parametrize("profile", PROFILES)
def test_what_init_prints_is_valid_with_or_without_its_options(plan, profile):
    text = template(profile)
    full = re.sub(r"(?m)^# (?!model|password|ca_file)(\S+ = )", r"\1", text)
    for name in re.findall(r'(?m)^regimes = \[(".*")\]', full):
        full = full.replace("channels = [", f"channels = [{{ name = {name} }}, ")
    for each in (text, full):
        (asset,) = plan(each).assets.values()
        assert asset.settings.profile == profile
    assert asset.settings.limits
    assert asset.settings.conditions


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("systemd/examples/*.toml")), ids=lambda it: it.name
)
def test_the_sample_configs_are_valid(path):
    assert load_plan(path).assets


def test_every_driver_has_a_sample_config():
    for name in DRIVERS:
        assert f'driver = "{name}"' in (ROOT / f"systemd/examples/{name}.toml").read_text()


def test_the_settings_page_is_current():
    assert (ROOT / "docs/reference/settings.md").read_text() == page() + "\n", (
        "run `make reference`"
    )


@pytest.mark.parametrize(
    "line",
    [
        "a." * 40_000 + "a = 1",
        f"[{'a.' * 200_000}a]",
        f"[{'a' * 400_000}]",
        "x = {" + '"a".' * 9000 + "a = 1}",
    ],
    ids=["dotted key", "dotted table", "long table", "quoted and inline"],
)
def test_a_key_that_would_exhaust_the_parser_is_refused_before_it(line, tmp_path):
    (tmp_path / "c.toml").write_text(f"# {'.' * 99}\nx = '''\n'''\n{line}\n")
    with pytest.raises(AgentError, match=r"over 32 parts or 1,000 characters \(at line 4\)"):
        load_plan(tmp_path / "c.toml")


def test_so_are_too_many_that_are_each_short_enough():
    with pytest.raises(ValueError, match="50,000 parts in all"):
        parse_toml("".join(f"k{it}.{'a.' * 20}a = 1\n" for it in range(3000)))


def test_dots_in_text_and_in_numbers_are_no_parts_of_a_key():
    dots = "." * 2000
    text = f'a = "\\"{dots}"\nb = """\n"{dots}""""\nc = {[1.5] * 99}\nd = \'{dots}\' # {dots}'
    assert list(parse_toml(text)) == list("abcd")


SHARED = """
[agent]
id = "room"
[sources.s]
driver = "simulator"
[defaults]
source = "s"
baseline = 60
alarm.persistence = 7
limits.Force.peak = 9
[assets.a]
[assets.b]
baseline = 50
alarm.faulty = 5
limits = { "force.rms" = 4, "force.peak" = 8 }
"""


def test_an_asset_has_the_defaults_and_overrides_them_key_by_key(plan):
    a, b = (it.settings for it in plan(SHARED).assets.values())
    assert (a.baseline, a.alarm.persistence, a.limits) == (60, 7, {"force.peak": 9})
    assert (b.baseline, b.alarm.persistence, b.alarm.faulty) == (50, 7, 5)
    assert b.limits == {"force.peak": 8, "force.rms": 4}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("baseline = 60", "baselin = 60", "defaults.baselin: .* did you mean 'baseline'"),
        ("Force.peak", "force.peek", "defaults.limits: for a, .* did you mean 'force.peak'"),
        ('"force.rms"', '"force.rsm"', "assets.b.limits: .* did you mean 'force.rms'"),
        ("baseline = 60", 'was = "c"', "defaults.was: is one asset's"),
        ("baseline = 60", 'model = "no.wwm"', "defaults.model: for a, .* cannot read"),
    ],
)
def test_a_mistake_is_blamed_on_the_table_that_has_it(plan, old, new, message):
    with pytest.raises(AgentError, match=message):
        plan(SHARED.replace(old, new))
