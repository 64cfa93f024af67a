"""The asset register, and the comparison of assets of one type."""

import random

import pytest

from support import until
from support.agent import wearwatch
from support.fleet import assessment, message, status
from support.historian import Historian, post
from wearwatch.agent.centre.notices.routes import open_routes
from wearwatch.agent.centre.outliers import levels_of, odd_ones
from wearwatch.agent.centre.register import UNLISTED, Entry, read_register
from wearwatch.agent.config.centre import CentreSettings, RouteSettings
from wearwatch.agent.errors import AgentError
from wearwatch.models.assessment import Value

CLEAN = """\
agent,asset,place,type,owner,criticality,reference
a,p,"Mühle, east",HW 2000,North,high,0012
a,q,Quarry,HW 2000,South,low,
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "r.csv").write_bytes(text.encode(encoding))
        return read_register(tmp_path / "r.csv", CentreSettings().criticalities)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("ü", "u\u0308"), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-16"),
        ("Asset register, 2026\n\n" + CLEAN.replace("\n", "\r\n,,\r\n"), "cp1252"),
        (CLEAN + CLEAN.replace("low,", "low,N/A"), "utf-8"),
        (
            "sep=;\nLocation;Asset name;Notes;Device;Asset type;Maintainer;Criticality;SAP ref.\n"
            'Mühle, east; P ;"one\ntwo" ;A;HW 2000;North;high;0012\nQuarry;q;;a;hw  2000;South;low',
            "utf-8",
        ),
    ],
)
def test_it_reads_the_same_however_it_was_saved(read, text, encoding):
    assert read(text, encoding).by_name == {
        ("a", "p"): Entry("Mühle, east", "HW 2000", "North", "high", "0012", 1),
        ("a", "q"): Entry("Quarry", "HW 2000", "South", "low", "", 3),
    }


def test_a_row_with_no_agent_is_for_any_that_has_none_of_its_own(read):
    entries = read("agent,asset,type,colour\n,p,any\nb,p,own\n")
    assert [entries.of(it, "P").type for it in "ab"] == ["any", "own"]
    assert (entries.of("a", "q"), entries.unread) == (UNLISTED, ["colour"])


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (CLEAN.replace("asset", "name"), "no row has the heading `asset`"),
        (CLEAN.replace('"', ""), "line 2 has more cells"),
        (CLEAN.replace('east"', "east"), "line 2: .* quotation marks"),
        (CLEAN.replace("low", "3"), "line 3: the criticality '3' is none of critical, high"),
        (CLEAN.replace("a,q", "A,p"), "line 3: p is listed before"),
        ("asset,site,location\np,a,b", "both 'site' and 'location' could be the place"),
        (CLEAN.splitlines()[0], "lists no asset"),
        pytest.param("x" * (2**24 + 1), "over 16 MiB", id="huge"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(read, text, why):
    with pytest.raises(AgentError, match=why):
        read(text)


@pytest.mark.long
def test_it_routes_and_ranks_and_follows_its_file_but_not_into_a_mistake(
    broker, hook, stack, tmp_path
):
    (path := tmp_path / "r.csv").write_text(CLEAN)
    config = (
        f'[centre]\ngrace_minutes = 0\nregister = "{path}"\n[notify.north]\nurl = "{hook.url}"\n'
    )
    centre = stack.enter_context(Historian(broker, tmp_path / "c.db"))
    (wrong := tmp_path / "c.toml").write_text(f'{config}owners = ["Nort"]')
    refused = wearwatch("centre", *centre.words, "-c", wrong, timeout=60)
    assert (refused.returncode, "the owner 'Nort', which no asset has" in refused.stderr) == (
        1,
        True,
    )

    centre.configure(f'{config}owners = ["north"]\nplaces = ["mühle*"]').start()
    made = (message("a", it, "faulty", health=health) for it, health in (("p", 0.5), ("q", 0.3)))
    post(broker, status("a"), *made)
    until(lambda: hook.notices and centre.count("alarms") == 2)
    assert "Place: Mühle, east\nReference: 0012\n" in hook.notices[0]["message"]
    post(broker, status("a", online=False))
    until(lambda: len(hook.notices) > 1)
    assert hook.titles() == ["p at a is faulty", "Device a is offline"]

    def order():
        return [it.split(",")[1] for it in centre.get("/work.csv").text.splitlines()[1:3]]

    assert order() == ["p", "q"]
    path.write_text(CLEAN.replace("low", "critical"))
    assert order() == ["q", "p"]
    for text, why in (("half a file", "no row has"), (CLEAN.replace("North", "N"), "no asset has")):
        path.write_text(text)
        assert (order(), why in centre.get("/").text) == (["q", "p"], True)


@pytest.mark.parametrize(
    ("other", "told"),
    [({}, False), ({"states": ("critical",)}, True), ({"agents": ("b",)}, True)],
    ids=["takes all", "takes some states", "takes another agent's"],
)
def test_an_asset_that_it_lacks_reaches_its_routes_unless_another_takes_it(room, other, told):
    room.say("faulty")
    url = "json://127.0.0.1:1/never-sent-to"
    given = {"north": {"owners": ("North",)}, "other": other}
    north, _ = open_routes({name: RouteSettings(url=url, **it) for name, it in given.items()})
    entries = UNLISTED, Entry(place="Quarry"), Entry(owner="South"), Entry(owner="north")
    taken = [north.takes(room.notices[0], lambda it=it: [it]) for it in entries]
    assert taken == [told, told, False, True]


def levels(*sizes):
    return {("a", str(at)): {("force", "kN"): it} for at, it in enumerate(sizes)}


@pytest.mark.parametrize(
    ("sizes", "odd"),
    [
        ((4.0, 4.1, 3.9, 4.05, 5.5), ["4"]),
        ((4.0, 4.1, 3.9, 5.5), []),
        ((4.0, 4.0, 4.0, 4.0, 4.4), []),
        ((4.0, 4.1, 3.9, 4.05, 3.95, 2.5, 7.0), ["6", "5"]),
        ((3.0, 4.0, 5.0, 6.0, 8.0), []),
    ],
    ids=["one", "too few", "too slight", "two, which hide neither", "all differ"],
)
def test_an_asset_stands_apart_only_by_much_and_among_enough(sizes, odd):
    assert [asset for _, asset in odd_ones(levels(*sizes))] == odd


def test_few_of_a_sound_fleet_stand_apart_whatever_its_size():
    rng = random.Random(0)
    for size in (5, 10, 100):
        fleets = (levels(*(rng.gauss(4, 0.4) for _ in range(size))) for _ in range(2000 // size))
        assert sum(len(odd_ones(it)) for it in fleets) < 0.02 * 2000


def test_a_level_goes_by_neither_the_direction_nor_a_stray_throw():
    def throws(*sizes):
        ways = ("push" if it > 0 else "pull" for it in sizes)
        made = zip(sizes, ways, strict=True)
        return (
            assessment("a", "p", direction=way, values={"f": Value(it, None, "")})
            for it, way in made
        )

    assert levels_of(throws(4, -2, 4, 9, -2)) == levels_of(throws(-4, 2)) == {("f", ""): 3}
