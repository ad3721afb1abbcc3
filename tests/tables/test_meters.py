"""Meter exports as they come give the readings of a clean file, or a message with the place."""

import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest

from calliope_ext import InputError, PartLoadWarning
from calliope_ext.tables.meter_keys import MeterKeys
from calliope_ext.tables.meters import find_tables, read_meter
from calliope_ext.tables.readings import Readings
from calliope_ext.tables.series_units import SeriesUnit

HOUR = pd.Timedelta(hours=1)
TIMES = pd.date_range("2030-01-12", periods=48, freq="h")
VALUES = 300.5 + np.arange(48) * 37 % 100 * 10


def lines(header, row, times=TIMES, values=VALUES):
    """`row` is a format of the start `t`, the end `e`, the hour `n` from 1 and the value `v`."""
    rows = (
        row.format(t=t, e=t + HOUR, n=t.hour + 1, v=v, c=str(v).replace(".", ","))
        for t, v in zip(times, values, strict=False)
    )
    return "\n".join([header, *rows]) + "\n"


def by_day(header, labels, date="%Y-%m-%d"):
    days = zip(TIMES[::24], VALUES.reshape(2, 24), strict=True)
    rows = (f"M1,{day:{date}},{','.join(map(str, own))},{own.sum()}" for day, own in days)
    return "\n".join([f"Meter,{header},{','.join(labels)},Total", *rows])


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, **keys):
        path = tmp_path / "meter.csv"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_text(content, "utf-8")
        own = MeterKeys.checked({"file": path.name, **keys}, "the series")
        return read_meter(find_tables(path, own.sheet), own)

    return save_and_read


CLEAN = lines("time,Import (kWh)", "{t},{v}")
ROWS = CLEAN.splitlines()
SAME = {
    "clean": CLEAN,
    "US, AM and PM": lines("Date/Time,kWh", "{t:%m/%d/%Y %I:%M %p},{v}"),
    "two-digit years": lines("Date/Time,kWh", "{t:%d/%m/%y %H:%M},{v}"),
    "German": lines("Lastgang\n\nDatum;von;bis;Wert [kWh]", "{t:%d.%m.%Y;%H:%M};{e:%H:%M};{c}"),
    "German ends": lines("Datum;Uhrzeit bis;Wert [kWh]", "{e:%d.%m.%Y;%H:%M} Uhr;{c}"),
    "thousands": lines("time,kWh", '{t},"{v:,}"'),
    "weekdays": lines("time,kWh", '"{t:%A, %B %d, %Y %I %p}",{v}'),
    "time first": lines("time,kWh", "{t:%H:%M %d/%m/%Y},{v}"),
    "midnight left off": lines("time,kWh", "{t:%Y/%m/%d %H:%M},{v}").replace(" 00:00", ""),
    "24:00": lines("time,kWh", "{t:%Y-%m-%d} {n:02}:00,{v}"),
    "ends by name": lines("IntervalEnd,kWh", "{e},{v}"),
    "ends a minute short": lines("time,kWh", "{t:%Y-%m-%d %H}:59,{v}"),
    "start and end": lines("End,Start,kWh", "{e},{t},{v}"),
    "ranges": lines("Date,Period,kWh", "{t:%Y-%m-%d,%H:%M}-{e:%H:%M},{v}"),
    "ranges of dates": lines("MTU,kWh", "{t:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M},{v}"),
    "hours 1 to 24": lines("Date,Hour,kWh", "{t:%Y-%m-%d},{n},{v}"),
    "hours 0 to 23": lines("Date,Hour,kWh", "{t:%Y-%m-%d},{t.hour},{v}"),
    "HE": lines("Date,HE,kWh", "{t:%Y%m%d},HE{n:02},{v}"),
    "military": lines("Date,Time,kWh", "{t:%d-%b-%Y},{n}00,{v}"),
    "parts": lines("Year,Month,Day,Hour,Minute,kWh", "{t:%Y,%m,%d,%H,%M},{v}"),
    "digits": lines("Timestamp,kWh", "{t:%Y%m%d%H%M},{v}"),
    "Unix time": "epoch,kWh\n"
    + "".join(f"{t.timestamp():.0f},{v}\n" for t, v in zip(TIMES, VALUES, strict=True)),
    "spreadsheet days": "Date,kWh\n"
    + "".join(f"{47495 + at / 24:.6f},{v}\n" for at, v in enumerate(VALUES)),
    "date once a day": "Date,Time,kWh\n"
    + "".join(
        f"{'' if t.hour else t.date()},{t:%H:%M},{v}\n" for t, v in zip(TIMES, VALUES, strict=True)
    ),
    "green button": lines(
        'Name,A Customer\nAddress,"1 Main St, Town"\nAccount Number,12345\nFrom,2030-01-12\n\n'
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,NOTES",
        "Electric usage,{t:%Y-%m-%d,%H:%M,%H}:59,{v},kWh,",
    ),
    "trend log": lines(
        "Timestamp,Trend Flags,Status,Value",
        "{t:%d-%b-%y %I:%M}:0{t.day:.0f} {t:%p} EST,{{ }},{{ok}},{v} kW-hr",
    )
    .replace(":012 ", ":02 ")
    .replace(":013 ", ":07 "),
    "units below": lines("Timestamp,Import\nyyyy-mm-dd,[kWh]", "{t},{v}"),
    "units below, unnamed time": lines(",Import\n,kWh", "{t},{v}"),
    "meter's number": lines("Meter ID,Read at,kWh delivered", "1234567,{t},{v}"),
    "pandas' index": "\n".join(f"{at - 1 if at else ''},{row}" for at, row in enumerate(ROWS)),
    "newest first": "\n".join([ROWS[0], *ROWS[:0:-1]]),
    "overlapping downloads": "\n".join([*ROWS[:30], ROWS[0], *ROWS[20:]]),
    "totals": "\n".join([*ROWS[:25], "Total 2030-01-12,9", *ROWS[25:], ",5", "Exported by X"]),
    "a footer with a date": CLEAN + "\n2030-02-01 09:13\n",
    "spaces": lines("Date  Time  kWh", "{t:%Y-%m-%d  %H:%M}  {v}"),
    "day rows": by_day("Date (kWh)", [f"{h:02}:00" for h in range(24)]),
    "day rows by ends": by_day("Date (kWh)", [f"{h % 24:02}:00" for h in range(1, 25)]),
    "day rows by number": by_day("Date", [f"HE{h} kWh" for h in range(1, 25)], "%m/%d/%Y"),
    "day columns": "Time (kWh),2030-01-12,2030-01-13\n"
    + "".join(f"{h}:00,{VALUES[h]},{VALUES[24 + h]}\n" for h in range(24)),
}


def assert_clean(meter):
    assert meter.readings.edges[:-1].tolist() == TIMES.tolist()
    assert meter.readings.values.tolist() == VALUES.tolist()
    assert meter.unit.unit.factor("kwh") == 1


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_an_export_reads_as_the_clean_file(read, content):
    assert_clean(read(content))


SETTLED = {
    "no times": (lines("kWh", "{v}"), "no dates.*`start", {"start": "2030-01-12"}),
    "decimal commas alone": (lines("kWh", "{c}"), "no dates", {"start": "2030-01-12"}),
    "counted hours": (
        "Hour,kWh\n" + "".join(f"{at + 1},{v}\n" for at, v in enumerate(VALUES)),
        "no dates",
        {"start": "2030-01-12"},
    ),
    "times of day alone": (lines("Time,kWh", "{t:%H:%M},{v}"), "no dates", {"start": "2030-01-12"}),
    "no year": (
        lines("Date/Time,Load [kWh](Hourly)", " {t:%m/%d}  {n:02}:00:00,{v}"),
        "row 2: .*no year.*`start",
        {"start": "2030-01-12"},
    ),
    "two columns": (
        lines("time,Import (kWh),Export (kWh)", "{t},{v},0"),
        "`column`: `Import \\(kWh\\)`, `Export",
        {"column": "import"},
    ),
    "a time for each column": (
        lines("Time,Fan (kW),Time,Chiller (kWh)", "{e},1,{t},{v}"),
        "2 columns of numbers",
        {"column": "Chiller (kWh)"},
    ),
    "two meters": (
        lines("Meter,time,kWh", "A,{t},{v}\nB,{t},1"),
        "rows 2 and 3 are both for 2030-01-12 00:00.*`select",
        {"select": {"Meter": "a"}},
    ),
    "a register": (
        lines("time,kWh", "{t},{v}", [*TIMES, TIMES[-1] + HOUR], np.r_[0, VALUES.cumsum()] + 9e4),
        "cumulative register.*`cumulative: true`",
        {"cumulative": True},
    ),
}


@pytest.mark.parametrize(("content", "cause", "keys"), SETTLED.values(), ids=SETTLED)
def test_a_refusal_names_the_key_that_settles_it(read, content, cause, keys):
    with pytest.raises(InputError, match=cause):
        read(content)
    assert_clean(read(content, **keys))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("2030-01-12 00:00", "2030-13-12 00:00"), "row 2: `2030-13-12 .*not a time"),
        (CLEAN.replace("2030-01-12 05:00", "2030-01-12 55:00"), "row 7: `55:00:00` is not a time"),
        (CLEAN.replace("670.5", "#DIV/0!"), "row 3: `#DIV/0!` is not a number"),
        (CLEAN.replace("300.5", "1e999"), "row 2: .* not a number"),
        (CLEAN.replace(".", ","), "row 2 has a value under no heading"),
        (lines("time,Import (kWh)", "{t},"), "blank throughout"),
        (lines("time,kWh", "{t},{v} kW").replace("670.5 kW", "1 MW"), "row 3: `1 MW` is not in kW"),
        (lines("time\tkWh", "{t}\t100,125"), 'row 2: `100,125` could .*`decimal: ","`'),
        (CLEAN.replace("05:00:00", f"05:00{' ' * 50_000}x"), "row 7: .*not a time of day"),
        (CLEAN.replace("670.5", "1" * 100), "row 3: .*not a number"),
        ("kWh\n1\n2\n\n4\n", "no reading in row 4"),
        ("time,kWh\n", "no rows of numbers"),
        (
            lines("time,kW", "{t},{v}", TIMES + pd.to_timedelta(np.arange(48) ** 2 % 47, "min")),
            "not evenly spaced",
        ),
        (
            lines(
                "time,kW",
                "{t},1",
                [*pd.date_range("2030", periods=9, freq="s"), TIMES[0] + 9999 * HOUR],
            ),
            "jump",
        ),
    ],
    ids=range(14),
)
def test_a_fault_is_named_with_its_place(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_day_and_month_are_told_apart_by_the_data_or_by_a_key(read):
    def first(times, **keys):
        text = lines("time,kWh", "{t:%d/%m/%Y %H:%M},{v}", times)
        return str(read(text, **keys).readings.edges[0].date())

    two_days = pd.date_range("2030-03-04", periods=48, freq="h")
    assert first(two_days) == "2030-03-04"  # 3 April and 3 May would leave a month between
    for times in (two_days[:24], pd.date_range("2030-03-04", periods=5)):
        with pytest.raises(
            InputError, match=r"row 2: `04/03/2030 00:00` could .*`dates: day_first`"
        ):
            first(times)
    assert first(two_days[:24], dates="Day first") == "2030-03-04"
    assert first(two_days[:24], dates="month_first") == "2030-04-03"


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (",", ["100.125", "105"], [100.125, 105]),
        (";", ["100,125", "105"], [100.125, 105]),
        (",", ['"1,234"', "987"], [1234, 987]),
        (";", ["1.230", "987"], [1230, 987]),
        (";", ["1.234", "987,5"], [1234, 987.5]),
        (";", ["1 234,5", "(7,5)"], [1234.5, -7.5]),
    ],
)
def test_decimals_and_thousands_are_told_apart(read, separator, cells, values):
    text = lines(f"time{separator}kW", f"{{t}}{separator}{{v}}", values=cells)
    assert read(text).readings.values.tolist() == values


def local_year(zone, step="1h"):
    times = pd.date_range("2030-01-01", "2031-01-01", freq=step, tz=zone)
    return times, 100.0 + np.arange(len(times) - 1) * 7 % 23


@pytest.mark.parametrize("zone", ["America/Chicago", "Europe/London", "Australia/Sydney"])
@pytest.mark.parametrize(
    "way", ["starts", "newest first", "offsets", "ends", "hour ending", "counted", "quarters"]
)
def test_daylight_saving_becomes_even_steps_in_standard_time(read, zone, way):
    edges, values = local_year(zone, "15min" if way == "quarters" else "1h")
    times = edges[:-1].tz_localize(None)
    dates = times.strftime("%Y-%m-%d")
    columns = {"time": times}
    if way == "offsets":
        columns = {"time": edges[:-1]}
    elif way == "ends":
        columns = {"Interval end": edges[1:].tz_localize(None)}
    elif way == "hour ending":
        columns = {"Date": dates, "Hour Ending": times.hour + 1}
    elif way == "counted":
        columns = {"Date": dates, "Hour": pd.Series(dates).groupby(dates).cumcount() + 1}
    table = pd.DataFrame(columns).assign(kWh=values)
    readings = read(table[:: -1 if way == "newest first" else 1].to_csv(index=False)).readings
    assert readings.values.tolist() == values.tolist()
    assert readings.edges[0] == pd.Timestamp("2030-01-01") - edges[0].dst()
    assert np.ptp(readings.hours) == 0


def test_a_time_zone_settles_a_summer_without_a_change_of_clocks(read):
    july = pd.date_range("2030-07-13", periods=48, freq="h")
    local, utc = (lines("time,kWh", row, july) for row in ("{t},{v}", "{t}Z,{v}"))
    assert read(local).readings.edges[0] == july[0]
    assert read(local, timezone="America/Chicago").readings.edges[0] == july[0] - HOUR
    assert read(utc, timezone="America/Chicago").readings.edges[0] == july[0] - 6 * HOUR


def test_an_hour_missing_on_another_night_is_a_gap(read):
    readings = read("\n".join([*ROWS[:3], *ROWS[4:]])).readings
    assert np.flatnonzero(np.isnan(readings.values)).tolist() == [2]
    assert readings.filled(HOUR).values[2] == (VALUES[1] + VALUES[3]) / 2
    assert np.isnan(readings.filled(HOUR / 2).values[2])


def test_a_meter_may_change_its_step(read):
    times = TIMES[:24].append(pd.date_range(TIMES[24], periods=96, freq="15min"))
    readings = read(lines("time,kWh", "{t},{v}", times, np.arange(120) % 5)).readings
    assert readings.hours.tolist() == [1] * 24 + [0.25] * 96


def test_months_are_steps_of_their_own_lengths(read):
    text = "Month,Gas (therms)\nJan 2030,5\nFeb 2030,3\nMar 2030,4\n"
    assert read(text).readings.hours.tolist() == [744, 672, 744]


def test_a_workbook_has_dates_and_times_of_its_own(read):
    book = openpyxl.Workbook()
    book.active.append(["Account", 12345])
    sheet = book.create_sheet("Data")
    sheet.append(["Interval report"])
    sheet.append([None, "Date", "Time", "Import"])
    for at, (time, value) in enumerate(zip(TIMES, VALUES, strict=True), start=3):
        sheet.append([None, time.date(), (time.hour + 1) / 24, value])
        sheet.cell(at, 3).number_format = "[h]:mm" if at % 2 else "h:mm"
        sheet.cell(at, 4).number_format = '0.0 "kWh"'
    sheet.append([None, "Total", None, VALUES.sum()])
    assert_clean(read(book))
    other = book.create_sheet("Old")
    for row in (["Date", "Import"], [dt.date(2029, 1, 1), 1], [dt.date(2029, 1, 2), 1]):
        other.append(row)
    with pytest.raises(InputError, match=r"`Data` and .*`Old` each hold a table.*`sheet`"):
        read(book, column="Import")
    assert_clean(read(book, sheet="data"))


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Building A (North) kWh", "kWh"),
        ("kWh Import", "kWh"),
        ("Import k Wh", "kWh"),
        ("load_MW", "MW"),
        ("Cooling (ton-hours)", "ton·h"),
        ("Cooling (tons)", "ton"),
        ("Gas (Dth)", "dth"),
        ("Steam (MBtu/h)", "MBH"),
        ("Price [EUR/MWh]", "EUR/MWh"),
        ("price_ct_per_kwh", "ct/kwh"),
        ("Carbon (gCO2/kWh)", "gCO2/kWh"),
        ("Apparent (kVA)", "kVA"),
        ("Chiller 2", ""),
    ],
)
def test_a_unit_is_found_in_its_heading(heading, unit):
    assert SeriesUnit.in_heading(heading).text == unit


def test_a_unit_against_the_files_own_is_heeded_with_a_warning(read):
    with pytest.warns(PartLoadWarning, match="`unit: kW`, though the file says kWh"):
        assert read(CLEAN, unit="kW").unit.is_rate


@pytest.mark.parametrize("seed", range(5))
def test_any_other_clock_keeps_the_energy(seed):
    random = np.random.default_rng(seed)

    def edges():
        minutes = np.unique(np.r_[0, random.integers(0, 600, 20), 600])
        return TIMES[0] + pd.to_timedelta(minutes, "min")

    own, other = edges(), edges()
    readings = Readings(own, random.random(len(own) - 1))
    by_minute = np.repeat(readings.values, (60 * readings.hours).round().astype(int))
    cuts = (other - other[0]) // pd.Timedelta(minutes=1)
    expected = [part.mean() for part in np.split(by_minute, cuts[1:-1])]
    assert readings.means(other[:-1], other[1:]) == pytest.approx(expected)
