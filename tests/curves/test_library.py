"""The library's curves, and the command that finds them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from calliope_ext.cli import main
from calliope_ext.curves import library, read_curve
from calliope_ext.curves.efficiency import presumed_efficiencies
from calliope_ext.curves.library import copper, entries, hplib
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.fitting import fit_curve

needs_extra = pytest.mark.skipif(bool(library.missing_packages()), reason="needs the extra")


def curves(*words):
    return CliRunner().invoke(main, ["curves", *words], catch_exceptions=False)


def test_every_entry_reads_and_fits():
    assert len({entry.name for entry in entries()}) == len(entries()) >= 6
    for entry in entries():
        with warnings.catch_warnings(action="error"):
            warnings.filterwarnings("ignore", ".*limits cross")
            read = read_curve(f"library:{entry.name}")
        for name, line in fit_curve(read.curves[0], method="equidistant").items():
            assert line.rmse < 0.1 * read.curves[0].flows[name].max(), entry.name
        efficiency = presumed_efficiencies(read)[0].values[-1]
        expected = (
            pytest.approx(1, rel=0.2) if read.relative else pytest.approx(entry.efficiency, 1e-3)
        )
        assert efficiency == expected, entry.name


@pytest.mark.parametrize(
    ("name", "tech", "half_load"),
    [
        ("chiller", ("cold", ["grid"], ["cold"]), {"grid": 0.495524 * 0.999105 / 5.5}),
        ("heat_pump", ("heat", ["power"], ["heat"]), {"power": 0.5 / 5.05895}),
        ("boiler", ("steam", ["gas"], ["steam"]), {"gas": 0.5 / 0.868538}),
        ("gas_engine", ("el", ["gas"], ["el", "heat"]), {"gas": 1599 / 1200, "heat": 777 / 1200}),
        ("Gas-Turbine", ("power", ["gas"], ["power"]), {"gas": (5250 + 689.9) / 3412.14}),
        (
            "electrolyser",
            ("power", ["power"], ["h2"]),
            {"h2": 0.505 * (0.2 / 0.8598 + 0.3 / 0.8982)},
        ),
    ],
)
def test_generic_curves_fit_a_techs_own_names(tmp_path, name, tech, half_load):
    read = read_curve(tmp_path / f"library:{name}").for_tech("unit", *tech)
    assert {name: read.at(name, 0.5) for name in half_load} == pytest.approx(half_load, rel=1e-4)


def test_a_library_curve_follows_conditions(read):
    with pytest.warns(PartLoadWarning, match="COP falls to 1.41, at -7 °C and 52 °C.*datasheet"):
        pump = read("{table: 'library:heat_pump', conditions: {outdoor: -7, supply: 52}}", "c.yaml")
    assert 1 / pump.at("electricity", 1) == pytest.approx(1.41, abs=0.005)  # hplib's COP_ref


@needs_extra
@pytest.mark.parametrize(
    ("group", "name"), [(1, "air-regulated"), (4, "air-on-off"), (5, "brine-on-off")]
)
def test_heat_pumps_agree_with_hplibs_own_simulation(read, group, name):
    from hplib.hplib import simulate

    table = pd.read_csv(hplib.data_file())
    own = table.query(f"Manufacturer == 'Generic' and Group == {group}")
    own = own.assign(**{"P_el_h_ref [W]": 1000.0, "P_th_h_ref [W]": 2000.0})
    theirs = simulate(2, 45 - 5, own, t_amb=7)  # it takes the return temperature
    conditions = f"{{{name.split('-')[0]}: 2, supply: 45}}"
    ours = read(f"table: library:hplib-generic-{name}\nconditions: {conditions}", "c.yaml")
    assert 1 / ours.at("electricity", 1) == pytest.approx(theirs["COP"].item())


@needs_extra
@pytest.mark.filterwarnings("ignore:.*COP falls")
@pytest.mark.parametrize(("outdoor", "supply"), [(7, 35), (-7, 35), (-7, 52), (2, 45)])
def test_a_real_heat_pump_gives_what_hplib_allows_up_to_its_nameplate(read, outdoor, supply):
    from hplib.hplib import simulate

    entry = library.find_entry("hplib-airwell-residential-wellea-monobloc-5kw")
    assert entry.rating == pytest.approx(5.83)
    own = pd.read_csv(hplib.data_file()).query("Model == 'WELLEA MONOBLOC 5KW'")
    conditions = f"{{outdoor: {outdoor}, supply: {supply}}}"
    ours = read(f"table: library:{entry.name}\nconditions: {conditions}", "c.yaml")
    heat = 5830 * (ours.multipliers.capacity.item() if ours.multipliers else 1)

    def cop(asked):
        return simulate(outdoor, supply - 5, own, t_amb=outdoor, p_th_min=asked)["COP"].item()

    assert cop(0.999 * heat) == pytest.approx(1 / ours.at("electricity", 1))
    with_heating_rod = cop(1.001 * heat) < cop(0.999 * heat) - 1e-6
    assert with_heating_rod != (heat == pytest.approx(5830))


@needs_extra
def test_crossed_limits_are_named_and_do_not_pin_the_temperature(read):
    with pytest.warns(PartLoadWarning, match="limits cross, from 23.89 to 1.[23]8"):
        warm, hot = (
            read(f"{{table: 'library:copper-165-screw', conditions: {at}}}", "c.yaml")
            for at in (25, 35)
        )
    assert warm.at("electricity", 1) < 0.8 < 0.98 < hot.at("electricity", 1) < 1.02


def test_entries_say_their_heating_value_and_that_they_cycle():
    said = {entry.name: " ".join(entry.machine().curves.readings) for entry in entries()[:6]}
    assert {name for name in said if "(LHV)" in said[name]} == {"gas_engine", "electrolyser"}
    assert {name for name in said if "(HHV)" in said[name]} == {"boiler", "gas_turbine"}
    cycling = {name for name in said if "`part_load_cycling`" in said[name]}
    assert cycling == {"chiller", "heat_pump", "boiler"}


@needs_extra
def test_search_by_word_and_rating():
    header, *rows = curves("screw", "500").stdout.splitlines()
    assert header.split() == ["name", "rating", "efficiency", "kind", "source"]
    ratings = [float(row.split()[1]) for row in rows]
    assert rows and all("screw chiller" in row and "copper-bem" in row for row in rows)
    assert ratings == sorted(ratings, key=lambda rating: abs(np.log(rating / 500)))
    assert 400 <= min(ratings) <= max(ratings) <= 625
    assert curves("screw", "142.17", "tons").stdout.splitlines()[1] == rows[0]
    assert "No curve" in curves("teapot").stdout
    assert sum(entry.name.startswith("copper") for entry in entries()) == 369


def test_without_the_extra_the_messages_name_it(monkeypatch, request):
    for package in (copper, hplib):
        monkeypatch.setattr(package, "data_file", lambda: None)
    entries.cache_clear()
    request.addfinalizer(entries.cache_clear)
    listing = curves()
    assert len(listing.stdout.splitlines()) == 7 and "calliope-partload[library]" in listing.stderr
    with pytest.raises(InputError, match=r"no curve `boilr`.*mean `boiler`.*\[library\]"):
        read_curve("library:boilr")
