"""A datasheet at full load takes its part-load shape from another curve."""

import pytest

from calliope_ext.curves import read_curve
from calliope_ext.errors import InputError, Note

SHEET = "Outdoor air (°C),Heating capacity (kW),COP\n-10,5,2\n10,10,4\n"
PUMP = ("pump", "heat", ["power"], ["heat"])

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.errors.Note")


@pytest.fixture
def shaped(read, tmp_path):
    def under(shape, sheet=SHEET, conditions="\nconditions: 0 °C"):
        (tmp_path / "sheet.csv").write_text(sheet, encoding="utf-8")
        (tmp_path / "shape.csv").write_text("Load (%),COP\n40,6\n100,5\n")
        return read(f"table: sheet.csv\n{shape}{conditions}", "pump.yaml")

    return under


def test_a_second_file_gives_the_shape_and_the_datasheet_the_rest(shaped):
    curves = shaped("shape: shape.csv")
    assert curves.for_tech(*PUMP).at("power", [0.4, 1]) == pytest.approx([0.4 / 3.6, 1 / 3])
    assert (curves.min_load, curves.multipliers.capacity.iloc[0]) == (0.4, 0.75)
    assert any("that of `shape.csv`" in line for line in curves.readings)
    assert curves.files[-1].endswith("shape.csv")


def test_without_one_a_heat_pump_gets_the_librarys_and_is_told_so(shaped):
    with pytest.warns(Note, match="that of `library:heat_pump`"):
        assert shaped("").for_tech(*PUMP).at("power", [0.25, 1]) == pytest.approx([1 / 12, 1 / 3])
    assert shaped("shape: on/off").on_off
    assert shaped("", "Load,Outdoor (°C),COP\n1,-10,2\n1,10,4\n").on_off


def test_an_engine_is_given_no_heat_pumps_shape_but_may_name_its_own(shaped):
    sheet = (
        "Ambient temperature (°C),Electrical capacity (kW),Fuel input (kW),Heat output (kW)\n"
        "0,100,250,120\n40,90,240,115\n"
    )
    assert shaped("", sheet).on_off
    curves = shaped("shape: library:gas_engine", sheet)
    assert curves.at("fuel_input", 0.5) == pytest.approx(2.5 * 1599 / 2916)
    assert curves.at("heat_output", 0.5) == pytest.approx(1.2 * 777 / 1315)


def test_a_reversible_datasheet_gives_each_mode_its_own_temperatures(shaped):
    sheet = (
        "Outdoor air (°C),Heating capacity (kW),Heating COP,Cooling capacity (kW),Cooling COP\n"
        "-10,5,2,-,-\n10,10,4,,\n25,12,5,9,4\n35,,,8,3\n"
    )
    cooling = shaped("select: cooling", sheet, "\nconditions: 30 °C")
    assert (cooling.rating, cooling.at("input", 1)) == pytest.approx((9, 1 / 3.5))
    assert shaped("select: {mode: heating}", sheet).at("input", 1) == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("shape", "sheet", "message"),
    [
        (
            "shape.csv",
            "Load,Outdoor (°C),COP\n0.5,0,2\n1,0,2\n0.5,9,3\n1,9,3\n",
            "loads of its own",
        ),
        ("sheet.csv", SHEET, "has no part loads, so it gives no `shape`"),
        ("pump.yaml", SHEET, "Name a table"),
        ("lost.csv", SHEET, "does not exist"),
    ],
)
def test_a_shape_that_cannot_apply_is_refused(shaped, shape, sheet, message):
    with pytest.raises(InputError, match=message):
        shaped(f"shape: {shape}", sheet)


@pytest.mark.parametrize(
    "table",
    [
        "Outdoor air (°C),-7,7\nCapacity (kW),240,330\nCOP,2.5,4\n",
        "Outdoor air (°C),Capacity (kW),COP\n-7,240,2.5\n7,330,4\n",
    ],
)
def test_a_title_and_a_footnote_may_have_commas(tmp_path, table):
    (tmp_path / "pump.csv").write_text(f"Heat pump, at full load\n{table}Made up, not tested\n")
    (tmp_path / "pump.yaml").write_text("table: pump.csv\nconditions: 7 °C\nshape: on/off\n")
    (flow,) = read_curve(tmp_path / "pump.yaml").curves[0].flows.values()
    assert flow[-1] == pytest.approx(1 / 4)
