"""URDB records: their bills against those of NREL's PySAM, and what is refused in them."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from calliope_ext import InputError, read_model
from calliope_ext.errors import Note
from calliope_ext.model.tariffs.source import read_tariff
from calliope_ext.model.tariffs.urdb import from_urdb
from tests.tariffs import records
from tests.tariffs.sam import YEAR, sam_bills
from tests.tariffs.sites import Sites, battery, costs, generator, hours, metered

CAMPUS = Path(os.environ.get("CALLIOPE_PARTLOAD_CAMPUS", "missing"))
needs_campus = pytest.mark.skipif(not CAMPUS.is_dir(), reason="CALLIOPE_PARTLOAD_CAMPUS is not set")
pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.errors.Note")

FLAT = {"energyratestructure": [[{"rate": 0.1}]], "flatdemandstructure": [[{"rate": 10}]]}
JANUARY = hours("2030-01-01", 31 * 24)


def our_bills(record, load, pv=0.0):
    reading = metered(from_urdb(record, 1.0), YEAR, load, pv)
    return reading.charges.groupby("month").cost.sum().to_numpy()


def drawn(seed, energy):
    rng = np.random.default_rng(seed)
    return records.record(rng, energy), *records.load_and_pv(rng)


@pytest.mark.parametrize("energy", ["timed", "tiers", "daily", "peak", "shared"])
@pytest.mark.parametrize("minimum", [{}, {"mincharge": 11_000}, {"annualmincharge": 200_000}])
def test_a_load_is_billed_as_by_pysam(energy, minimum):
    record, load, _ = drawn(len(energy), energy)
    record |= minimum | {"minchargeunits": "$/month"}
    assert our_bills(record, load) == pytest.approx(sam_bills(record, load).total)


@pytest.mark.parametrize("rules", records.RULES)
@pytest.mark.parametrize("energy", ["timed", "tiers", "peak"])
def test_export_is_billed_as_by_pysam(rules, energy):
    record, load, pv = drawn(1, energy)
    record |= {"dgrules": rules, "minmonthlycharge": 3000}
    if rules == "Net Metering" and energy == "timed":  # so that each credit stays in its period
        for days in ("energyweekdayschedule", "energyweekendschedule"):
            record[days] = [list(record[days][0]) for _ in range(12)]
    for tier in (tier for period in record["energyratestructure"] for tier in period):
        tier["sell"] = 0.05
    assert our_bills(record, load, pv) == pytest.approx(sam_bills(record, load, pv).total)


@pytest.mark.parametrize("energy", ["tiers", "peak"])
@pytest.mark.parametrize(
    ("back", "months"),
    [
        ({"lookbackmonths": [4 < month < 8 for month in range(12)]}, slice(None)),
        ({"lookbackrange": 3}, slice(4, None)),  # into the year before, SAM looks a month further
    ],
)
def test_a_look_back_is_billed_as_by_pysam(energy, back, months):
    record, load, _ = drawn(2, energy)
    record["demandratestructure"] = [[{"rate": 0}] for _ in range(3)]
    plain, record = our_bills(record, load), record | back | {"lookbackpercent": 0.95}
    assert our_bills(record, load)[months] == pytest.approx(sam_bills(record, load).total[months])
    assert (our_bills(record, load) > plain + 1)[months].any()


def test_the_math_charges_what_the_bill_says(tmp_path):
    """Sites with plant, which the solver works against each kind of record."""
    sites = Sites(tmp_path, hours("2030-05-30", 32, "3h"))
    for seed, energy in enumerate(["timed", "tiers", "daily", "peak", "shared", "shared"]):
        rng = np.random.default_rng(seed)
        record, (load, pv) = records.record(rng, energy), records.load_and_pv(rng, sites.times)
        record |= {"dgrules": records.RULES[seed % 3], "lookbackpercent": 0.95, "mincharge": 4000}
        for tier in (tier for period in record["energyratestructure"] for tier in period):
            tier["sell"] = 0.05
        plant = {"store": battery(20, 90, flow_in_eff=0.9), "engine": generator(30, 0.12)}
        sites.add(f"site_{seed}", record, 3 * load, pv=1.5 * pv, **plant)
    with pytest.warns(UserWarning, match="split among the periods"):
        result = sites.solve()
    on_meters = result.outputs.cost.sel(techs="grid").sum("costs").to_series().to_dict()
    assert result.bill.groupby("node").cost.sum().to_dict() == pytest.approx(on_meters)


def test_a_record_follows_the_models_unit_of_power(tmp_path):
    record, load, _ = drawn(3, "daily")
    sites = Sites(tmp_path, YEAR[: 31 * 8 * 3 : 3]).add("site", record, 3 * load[: 31 * 8] / 1000)
    sites.model["data_definitions"]["unit_of_power"] = "MW"
    in_kw = sam_bills(record, np.resize(np.repeat(load[: 31 * 8], 3), 8760)).total[0]
    assert costs(sites.solve())["site"] == pytest.approx(in_kw)
    sites.model["data_definitions"]["unit_of_power"] = "kg/h"
    with pytest.raises(InputError, match="does not convert to the model's `kg/h`"):
        read_model(sites.write())


@pytest.mark.parametrize(
    ("fields", "cost"),
    [
        ({}, 744 + 100),
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"}, 844 + 62),
        ({"fixedchargefirstmeter": "24", "fixedmonthlycharge": 24, "fixedchargeeaaddl": 9}, 868),
        ({"mincharge": 30, "minchargeunits": "$/day"}, 930),
        ({"fueladjustmentsmonthly": [0.01, *[None] * 11]}, 844 + 74.4),
        ({"flatdemandunit": "kW daily"}, 744 + 3100),
        ({"flatdemandunit": "hp"}, 744 + 100 / 0.745699872),
        ({"energyratestructure": [[{"rate": 0.1, "max": 5}]]}, 844),
        ({"energyratestructure": [[{"adj": 0.1, "max": 1e38}, {"rate": 9}]]}, 844),
        # Nothing in these can change the bill.
        ({"energyratestructure": [[{"rate": 0.1, "unit": "kWh/kVA"}, {"rate": 0.1}]]}, 844),
        ({"coincidentratestructure": [[{}], [{"rate": 5}]], "coincidentrateschedule": [[0]]}, 844),
        (
            {"demandreactivepowercharge": 0, "coincidentratestructure": [[{"rate": 0, "max": 5}]]},
            844,
        ),
        (
            {
                "demandrateunit": "kVA",
                "demandunits": "kVA",
                "peakkwcapacitymax": 5,
                "lookbackrange": 3,
            },
            844,
        ),
        ({"demandratestructure": [[{"rate": 0, "unit": "kVA"}]], "demandwindow": 60}, 844),
        (
            {"flatdemandstructure": [[{"rate": -1}], [{"rate": 10}]], "flatdemandmonths": [1] * 12},
            844,
        ),
    ],
)
def test_each_field_is_heeded(fields, cost):
    reading = metered(from_urdb(FLAT | fields, 1.0), JANUARY, 10.0)
    assert reading.charges.cost.sum() == pytest.approx(cost)


@pytest.mark.parametrize(
    "fields",
    [
        {"demandratchetpercentage": [0, 80, *[0] * 10]},
        {"lookbackPercent": 0.8, "lookbackMonths": [1, *[0] * 11]},
        {"lookbackpercent": 80, "flatdemandstructure": [], "demandratestructure": [[{"rate": 10}]]},
    ],
)
def test_each_form_of_ratchet_is_heeded(fields):
    times = hours("2030-01-01", 59, "24h")
    reading = metered(from_urdb(FLAT | fields, 1.0), times, np.where(times.month == 1, 240.0, 24))
    assert reading.charges.query("charge == 'demand'").cost.tolist() == pytest.approx([100, 80])


def test_a_record_is_read_in_each_wrapping(tmp_path):
    record = drawn(0, "shared")[0] | {"name": "GS-2", "label": "abc"}
    bulk = {"_id": {"$oid": "abc"}, "rateName": "GS-2", "effectiveDate": {"$date": 1}} | {
        key.replace("structure", "Strux").replace("schedule", "Sched"): (
            [{"rateTiers": tiers} for tiers in value] if "structure" in key else value
        )
        for key, value in record.items()
    }
    terms = []
    for number, data in enumerate([record, {"items": [record]}, [record], bulk]):
        encoding = ["utf-8", "utf-8-sig", "utf-16"][number % 3]
        (tmp_path / "rate.txt").write_text(json.dumps(data, indent=number or None), encoding)
        terms.append(read_tariff("rate.txt", tmp_path, lambda: 1.0)[1])
    assert len(set(terms)) == 1 and json.loads(terms[0])["name"] == "GS-2"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"coincidentratestructure": [[{"rate": 4}]]}, "`coincidentratestructure` is a charge"),
        ({"demandreactivepowercharge": 0.4}, "`demandreactivepowercharge` is a charge"),
        ({"flatdemandunit": "kVA"}, "`flatdemandstructure` is in `kVA`"),
        ({"standbycharge": 5}, "`standbycharge` is not known"),
        ({"energyratestucture": [[{}]]}, "Did you mean `energyratestructure`"),
        ({"dgrules": "Feed-in"}, "`dgrules` is `feed-in`"),
        ({"flatdemandstructure": [[{"rate": -2}]]}, "a rate below 0"),
        ({"energyratestructure": [[{"rate": 1}], [{"rate": 2}]]}, "needs `energyweekdayschedule`"),
        ({"energyweekdayschedule": [[1] * 24] * 12}, "period 1: a schedule uses it"),
        ({"energyweekendschedule": [[0] * 23] * 12}, "12 months of 24 hours"),
        ({"energyratestructure": [[{"rate": "cheap"}]]}, "`cheap` is no number"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, "tier 1 needs a `max`"),
        ({"energyratestructure": [[{"rate": 1, "min": 4}]]}, "`min` in a tier"),
        ({"energyratestructure": [[{"max": 9, "unit": "kWh/kVA"}, {"rate": 2}]]}, "`kwh/kva`"),
        ({"energyratestructure": [[{"max": 9, "unit": "kWh/kW"}, {"rate": 2}]]}, "kWh/kW"),
        (
            {"energyratestructure": [[{"max": 9, "unit": "kWh/kW"}, {"max": 5}, {"rate": 2}]]},
            "tiers in different units",
        ),
        ({"energyratestructure": [[{"rate": None}]]}, "blank `rate`"),
        ({"energyratestructure": [[{"rate": np.nan}]]}, "`nan` is no number"),
        ({"fixedchargefirstmeter": 5, "fixedchargeunits": "$/week"}, "`fixedchargeunits` is"),
        ({"fixedchargefirstmeter": 5, "fixedmonthlycharge": 6}, "differ"),
        ({"items": [{"name": "A"}, {"name": "B"}]}, "2 records, such as `A`, `B`"),
        ({"items": [{"label": "abc"}]}, "detail=full"),
        ({"error": {"code": "API_KEY_MISSING"}}, "API_KEY_MISSING"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(fields, message):
    with pytest.raises(InputError, match=message):
        read_tariff(json.dumps(FLAT | fields), Path(), lambda: 1.0)


def test_all_faults_come_at_once_and_an_unused_sell_price_is_named():
    with pytest.raises(InputError, match="there are 3 faults"):
        from_urdb(
            FLAT | {"flatdemandunit": "kVA", "dgrules": "x", "demandreactivepowercharge": 1}, 1
        )
    with pytest.warns(Note, match="`sell` prices are not used"):
        from_urdb({"energyratestructure": [[{"rate": 1, "sell": 1}]], "usenetmetering": True}, 1)


@needs_campus
@pytest.mark.parametrize(
    "name", ["by_month", "net_billing", "sce_gs2_tou_b", "tiered_demand", "tiers"]
)
def test_the_campus_records_are_billed_as_by_pysam(name):
    record = json.loads((CAMPUS / "urdb" / f"{name}.json").read_text("utf-8"))
    load = pd.read_csv(CAMPUS / "meters.csv")["Site import (kWh)"].to_numpy()
    ours = our_bills(record, load)
    if name == "tiers":  # SAM needs the same tiers in all periods, even in one that is free
        record["demandratestructure"][0] = [{"rate": 0, "max": 100}, {"rate": 0}]
    theirs = sam_bills(record, load).total
    daily = record["fixedchargefirstmeter"] if record.get("fixedchargeunits") == "$/day" else 0
    days = YEAR.month.value_counts().sort_index().to_numpy() / 24
    assert ours == pytest.approx(theirs + daily * (days - 365 / 12), abs=0.01)


@needs_campus
def test_the_campus_is_billed_from_its_own_files(tmp_path):
    (tmp_path / "model.yaml").write_text(f"""
data_definitions: {{currency: $, unit_of_power: kW}}
techs:
  grid:
    base_tech: supply
    carrier_out: electricity
    tariff: {CAMPUS / "urdb/sce_gs2_tou_b.json"}
  load:
    base_tech: demand
    carrier_in: electricity
    sink_use_equals: {{file: {CAMPUS / "meters.xlsx"}, column: Site import (kWh)}}
nodes:
  campus: {{techs: {{grid, load}}}}
""")
    result = read_model(tmp_path / "model.yaml").fit().solve(gap=0)
    assert result.summary.objective == pytest.approx(1_295_760.70, abs=0.01)
    assert result.bill.groupby("charge").cost.sum().to_dict() == pytest.approx(
        {"energy": 769_843.22, "demand": 309_413.15 + 213_393.93, "standing": 3_110.40}, abs=0.02
    )
