"""Tables of investment by size, and their fits."""

import json
from itertools import combinations

import numpy as np
import openpyxl
import pytest

from calliope_ext.curves import CostCurve, read_cost_curve
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.fitting import fit_cost_curve

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.errors.Note")

SIZES, COSTS = [100, 500, 2000], [200_000, 700_000, 2_000_000]
PLAIN = "size,monetary\n100,200000\n500,700000\n2000,2000000\n"


@pytest.fixture
def read(tmp_path):
    def save_and_read(value, name="cost.csv", classes=("monetary", "CO2")):
        if isinstance(value, str):
            (tmp_path / name).write_text(value, "utf-8")
        return read_cost_curve(name if isinstance(value, str) else value, classes, tmp_path)

    return save_and_read


@pytest.mark.parametrize(
    "table",
    [
        PLAIN,
        "Engines, 2024 prices\n\nSize;Monetary\n2000;2.000.000\n100;200.000\n500;700.000\n100;2e5",
        'Model,Capacity (kW),Capex\nS,100,"$200,000"\nM,500,"$700,000"\nL,"2,000","$2,000,000"',
        "Rated output\tInvestment\nkW\tEUR\n100\t200 000 €\n500\t700 000 €\n2000\t2 000 000 €",
        "size (kW),price (€/kW)\n100,2000\n500,1400\n2000,1000",
        "size_kw,capex_eur_per_mw\n100,2e6\n500,1.4e6\n2000,1e6",
        "size,100,500,2000\nmonetary,200000,700000,2000000",
        {"size": SIZES, "monetary": ["2e5", 700_000.0, 2_000_000]},
        [{"size": size, "cost": cost} for size, cost in zip(SIZES, COSTS, strict=True)],
    ],
)
def test_a_table_reads_however_it_is_written(read, table):
    curve = read(table)
    assert curve.size.tolist() == SIZES and list(curve.costs) == ["monetary"]
    assert curve.costs["monetary"] == pytest.approx(COSTS)


def test_a_comma_before_three_digits_marks_thousands(read):
    assert read('size,cost\n10,"200,000"\n50,"700,500"').at("monetary", 50) == 700_500


def test_yaml_files_and_workbooks(read, tmp_path):
    book = openpyxl.Workbook()
    for sheet, factor in ((book.active, 2), (book.create_sheet("Engines"), 1)):
        for row in [("size", "cost"), *zip(SIZES, np.multiply(COSTS, factor), strict=True)]:
            sheet.append(row)
        sheet["B2"].number_format = '#,##0 "€"'
    book.save(tmp_path / "prices.xlsx")
    points = f"{{size: {SIZES}, monetary: {COSTS}}}"
    for text in (points, f"points: {points}", "{table: prices.xlsx, sheet: engines}"):
        curve = read(text, "cost.yaml")
        assert curve.costs["monetary"].tolist() == COSTS
    assert curve.files == (str(tmp_path / "cost.yaml"), str(tmp_path / "prices.xlsx"))


def test_each_class_has_its_column_and_nothing_built_costs_nothing(read):
    curve = read("size,embodied co2 (t),capex\n0,1,50\n10,3,150")
    again = CostCurve.from_dict(json.loads(json.dumps(curve.to_dict())))
    assert again.at("monetary", [0, 5, 10]).tolist() == [0, 100, 150]
    assert again.at("CO2", 5) == 2
    assert read({"size": 40, "monetary": 100}).describe().endswith("monetary 2.5 at 40")


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("size,monetary\n100,2000\n500,1400", "largest size costs less"),
        ("size,capex (k€)\n100,200\n500,700", "thousands or millions"),
        ("size,capex,efficiency\n100,200,0.4\n500,700,0.42", "`efficiency`: no cost class"),
    ],
)
def test_warnings(read, table, warning):
    with pytest.warns(PartLoadWarning, match=warning):
        assert list(read(table).costs) == ["monetary"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (PLAIN.replace("monetary", "monetry"), "no cost class.*Did you mean `monetary`"),
        (PLAIN + "500,650000", "row 5: size 500 has another `monetary` than in row 3"),
        (PLAIN.replace("700000", "-7"), "row 3: `monetary` is negative"),
        (PLAIN.replace("700000", ""), "row 3: `monetary` is empty"),
        (PLAIN.replace("700000", "700 k€"), "row 3.*not a number"),
        (PLAIN.replace("monetary", "cost (€/kW/year)"), "per `kW/year`"),
        ("size (kW),cost (€/kWh)\n1,2\n3,4", "not the size's unit"),
        ("size;monetary\n10;200.000\n50;700.000", "could mark decimals or thousands"),
        ("size,monetary\n0,0", "no size above 0"),
        ("load,monetary\n1,2", "no table with a `size`"),
        ({"size": [1, 2], "monetary": [1]}, "lists of one length"),
        ({"size": [1, None], "monetary": [1, 2]}, "row 2: the size"),
        (900, "no table with a `size`"),
    ],
)
def test_refusals(read, table, cause):
    with pytest.raises(InputError, match=cause):
        read(table)


@pytest.mark.parametrize("seed", range(12))
def test_a_fit_has_the_fewest_rows_that_meet_the_tolerance(seed):
    random = np.random.default_rng(seed)
    size = np.cumsum(random.uniform(1, 9, 9))
    costs = {name: size**0.7 * random.uniform(0.98, 1.02, 9) for name in "ab"[: 1 + seed % 2]}
    table, tolerance = CostCurve(size, costs), 0.01 * (seed % 4 + 1)

    def error(rows):
        return max(abs(np.interp(size, size[rows], c[rows]) / c - 1).max() for c in costs.values())

    every = ([0, *inner, 8] for count in range(8) for inner in combinations(range(1, 8), count))
    fit = fit_cost_curve(table, tolerance)
    assert len(fit.size) == len(next(rows for rows in every if error(rows) <= tolerance))
    assert fit.error(table) == pytest.approx(error(np.searchsorted(size, fit.size)))
    assert fit.error(table) <= tolerance


def test_a_straight_table_and_a_single_size_need_no_more():
    line = CostCurve(np.arange(5.0), {"a": 0.1 * np.arange(5)})
    assert fit_cost_curve(line, 0).size.tolist() == [0, 4]
    assert fit_cost_curve(CostCurve([3], {"a": [7]})).at("a", 3) == 7
