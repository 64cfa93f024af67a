import json
from datetime import date, timedelta

import numpy as np
import pytest
import statsmodels.api as sm

from support import counts as simulated
from support.agent import wearwatch
from wearwatch.agent.desk.counts import table
from wearwatch.agent.desk.counts.analysis import analyse
from wearwatch.agent.desk.counts.table import CountTable
from wearwatch.agent.desk.counts.view import analysis_lines
from wearwatch.agent.errors import USER_ERRORS

NAN = np.nan
FIRST = date(2026, 3, 1)


@pytest.fixture
def write(tmp_path):
    def written(*lines):
        (tmp_path / "faults.csv").write_text("".join(f"{it}\n" for it in lines))
        return tmp_path / "faults.csv"

    return written


def test_the_order_of_day_and_month_is_shown_by_the_file_or_given(write):
    path = write("date,n", *(f"3/{day}/2026,1" for day in range(1, 13)))
    with pytest.raises(USER_ERRORS, match="--dates mdy"):
        CountTable(path, "n").read()
    assert CountTable(path, "n", order="mdy").read().end == 12
    assert (
        CountTable(write("date,n", "3/1/2026,1", "3/2/2026,1", "3/13/2026,1"), "n").read().end == 13
    )


def test_it_compares_seven_models_and_forecasts_from_the_conditions_given(write):
    rng = np.random.default_rng(0)
    degrees, throws = simulated.weather(82, rng)
    counts = rng.poisson(throws * np.exp(-3 - 0.08 * degrees))[:80]
    throws[81] = 0
    rows = zip([*counts, "", ""], degrees, throws, strict=True)
    path = write(
        "Date,Faults,Temperature (C),Throws",
        *(f"{FIRST + timedelta(day)},{n},{t},{e}" for day, (n, t, e) in enumerate(rows)),
    )
    options = ("--regressors", "Temperature", "--exposure", "throws", "--days", 3, "--json")
    result = wearwatch("counts", path, "--count", "faults", *options)
    assert (result.returncode, result.stderr) == (0, "")
    found = json.loads(result.stdout)
    assert [(it["name"], it["family"]) for it in found["models"]] == [
        *(
            (it, family)
            for it in ("glm", "glarma", "ingarch")
            for family in ("poisson", "negative-binomial")
        ),
        ("arma", "normal"),
    ]
    assert all(it["coefficients"]["Temperature"] < 0 < it["mape"] for it in found["models"])
    assert {it["held_out"]["days"] for it in found["models"]} == {20}
    (best,) = (it for it in found["models"] if it["best"])
    assert best["aic"] == min(it["aic"] for it in found["models"][:6])
    known = sm.GLM(
        counts, sm.add_constant(degrees[:80]), sm.families.Poisson(), exposure=throws[:80]
    ).fit()
    glm = found["models"][0]
    assert [glm["aic"], *glm["coefficients"].values()] == pytest.approx(
        [known.aic, *known.params], abs=1e-5
    )
    first, closed, third = found["forecast"]
    assert (first["date"], third["date"]) == ("2026-05-20", "2026-05-22")
    assert first["expected"] == pytest.approx(throws[80] * np.exp(-3 - 0.08 * degrees[80]), rel=0.3)
    assert first["low"] < first["expected"] < first["high"]
    assert (closed["expected"], closed["high"]) == (0, 0)


def test_a_log_is_printed_as_a_table_and_names_stay_text(write):
    days = np.repeat(np.arange(20), [1, 0, 3, 2] * 5)
    path = write(
        "asset,\x1b[2Jwhen,fault",
        *(f"P1,{FIRST + timedelta(int(it))} 06:10,no lock" for it in days),
    )
    result = wearwatch("counts", path.rename(path.with_name("\x1b[2J.csv")))
    assert result.stdout.startswith(
        "\\x1b[2J.csv: 30 faults in 20 days, 2026-03-01 to 2026-03-20\n"
    )
    assert "\x1b" not in result.stdout
    assert all(it in result.stdout for it in ("In-sample", "INGARCH", "\n2026-03-27 ", "as a log"))


def test_a_refusal_is_one_line_that_names_the_file_and_the_column(write):
    path = write("n", *[0] * 20)
    result = wearwatch("counts", path, "--count", "n", "--json")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert result.stderr.startswith(f"wearwatch: {path}: column 'n': all 20 counts are zero")


def test_a_model_that_does_not_converge_keeps_its_place_and_says_why(write):
    rows = (f"{(2 + day % 3) * (day % 7 < 6)},{int(day % 7 == 6)}" for day in range(28))
    found = analyse(CountTable(write("n,closed", *rows), "n", ["closed"]).read(), 1, 7)
    assert [it.aic is None for it in found.models] == [True] * 4 + [False] * 3
    assert "GLM, poisson: it did not converge: a regressor" in "".join(analysis_lines("", found))


@pytest.mark.parametrize(
    "lines",
    [
        ["date", "2026-03-04", "2026-03-01", "2026-03-01"],
        ["2026-03-01 00:10", "2026-03-01 23:59", "2026-03-04 12:00"],
        ["time;station;fault", *(f"0{it}.03.2026 06:14;Kings Cross;slow, left" for it in "114")],
        ["id,time,date,fault", *(f"7,06:14,2026-03-0{it},stall" for it in "114")],
        ["timestamp,code", "1772323200000,3", "1772323300000,4", "1772582400000,3"],
        ["date,fault", "46082.25,stall", "46082.9,stall", "46085,stall"],
        ["date,code", "20260301,3", "20260301,4", "20260304,3"],
        ["at", "20260301T003000+0100", "20260301T233000-0500", "20260304T000000Z"],
        ["date,fault", "01-Mar-26,stall", "01-Mar-26,stall", "04-Mar-26,no lock"],
        ["fault,when", *(f'stall,"March {it}, 2026 6:14 PM"' for it in "114")],
        ["date,note", '2026-03-01,"ice,', 'a ""lot""', 'of it"', "2026-03-01,", "2026-03-04,"],
        ["date,note", '2026-03-01,5" bolt', '2026-03-01,"stuck', '2026-03-04,"no lock"'],
        ["date", "20260301003000", "20260301233000", "20260304000000"],
        ["at", "2026-03-01T00:30:00+01:00", "2026-03-01T23:30:00-05:00", "2026-03-04T00:00:00Z"],
    ],
)
def test_a_day_with_no_row_in_a_log_had_no_fault(write, lines):
    daily = CountTable(write(*lines), None).read()
    assert daily.series.counts.tolist() == [2, 0, 0, 1]
    assert daily.first_day == (FIRST - date(1970, 1, 1)).days


@pytest.mark.parametrize(
    ("lines", "counts"),
    [
        (["date,n", "2026-03-04,1", "2026-03-01,0", "2026-03-02,"], [0, NAN, NAN, 1]),
        (["day,n", "1,2", "2,0", "4,1"], [2, 0, NAN, 1]),
        (["day,n", "6,2", "7,0", "1,1"], [2, 0, 1]),
        (["day,n", "Mon,2", "Tue,0", "Wed,1", ",", "Total,3", "Mean,1"], [2, 0, 1]),
        (["date,n", "2026-03-01,2", "2026-03-02,0", "Total:,2"], [2, 0]),
        (["date,n", "3/12/2026 06:00 CST,2", "3/13/2026 06:00 CST,0"], [2, 0]),
        (["day,n", "Mon,2", "Tue,0", "Wed,1"], [2, 0, 1]),
        (["date,n", "2026-03-01,2", "2026-03-01,3", "2026-03-02,1"], [5, 1]),
        (["date,n", "2026-01-01,2", "2026-02-01,0", "2026-03-01,1"], [2, 0, 1]),
    ],
)
def test_a_day_with_no_count_in_a_table_is_missing(write, lines, counts):
    np.testing.assert_array_equal(CountTable(write(*lines), "n").read().series.counts, counts)


def test_a_day_with_no_throws_or_no_temperature_is_missing(write):
    daily = CountTable(write("n,t,e", "1,4,9", "0,5,0", "2,,9", "3,6,9"), "n", ["t"], "e").read()
    np.testing.assert_array_equal(daily.series.counts, [1, NAN, NAN, 3])
    assert daily.notes == ["Days left out for lack of a regressor or of exposure: 2."]


@pytest.mark.parametrize(
    ("lines", "arguments", "why"),
    [
        (["n", 1, -2], ["n"], "line 3: '-2' in column 'n' is negative; give"),
        (["n", 1, 0.5], ["n"], "line 3: '0.5' in column 'n' is fractional; give"),
        (["n", 1, "1e9"], ["n"], "line 3: '1e9' in column 'n' is over 1,000,000"),
        (["n,t", "1,2", "2,3", "few,3"], ["n"], "line 4: 'few' in column 'n' is not a number"),
        (["n,e", "1,2", "2,0"], ["n", [], "e"], "line 3: '0' in column 'e' is no exposure"),
        (["n,e", "1,2", "2,-1"], ["n", [], "e"], "line 3: '-1' in column 'e' is negative"),
        (["n,t", "1,2", "2,1e200"], ["n", ["t"]], "line 3: '1e200' in column 't' is over"),
        (["n,t", "1,2"], ["n", ["n"]], "cannot explain itself"),
        (["n,n", "1,2"], ["n"], "two columns are named 'n'"),
        (["faults", 1], ["fault"], "no column 'fault' among its 1; did you mean 'faults'"),
        (["n", 1, 2], [None], "no column of dates.*--count"),
        (["date,n", "2026-03-01,4", "2026-03-02,0"], [None], "looks like a table.*--count"),
        (["date,count", "2026-03-01,4", "2026-03-05,1"], [None], "looks like a table"),
        (["date,fault", "2026-03-01,stall"], ["fault"], "line 2: 'stall' .* leave --count out"),
        (["date,t", "2026-03-01,4"], [None, ["t"]], "a log says nothing of days with no fault"),
        (["date", "2026-03-01", "2026-02-30"], [None], "line 3: .* is not a date that exists"),
        (["date", "2026-03-01", "2206-03-02"], [None], "10,000 days.*2206-03-02 on line 3"),
        (["n", *[1] * 10_001], ["n"], "line 10002: over 10,000 days"),
        (["date", *["2026-03-01"] * 20_001], [None], "line 20002: over 20,000 rows"),
    ],
)
def test_bad_input_is_refused_with_its_place(write, monkeypatch, lines, arguments, why):
    monkeypatch.setattr(table, "MOST_ROWS", 20_000)
    with pytest.raises(USER_ERRORS, match=rf"faults\.csv: .*{why}"):
        CountTable(write(*lines), *arguments).read()


def test_a_spreadsheet_is_refused_and_its_days_are_read_under_any_name(write, tmp_path):
    (tmp_path / "a.xlsx").write_bytes(b"PK\3\4\0")
    with pytest.raises(USER_ERRORS, match="save the sheet as CSV"):
        CountTable(tmp_path / "a.xlsx", None)
    daily = CountTable(write("reported,n", "46082,1", "46084,2"), "n", order="excel").read()
    assert (daily.first_day, daily.end) == ((FIRST - date(1970, 1, 1)).days, 3)
