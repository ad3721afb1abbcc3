"""What only a workbook can hold: sheets, number formats, merged cells and formulas."""

import openpyxl
import pytest

from calliope_ext.curves import read_curve
from calliope_ext.errors import InputError
from calliope_ext.tables.grids import grids

COPS = [["Load", "COP"], [0.5, 5], [1, 4]]


@pytest.fixture
def save(tmp_path):
    def save_book(change=lambda book: None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save_book


def formats(**by_column):
    def apply(book):
        for column, code in by_column.items():
            for cell in book["S"][column]:
                cell.number_format = code

    return apply


def test_units_in_number_formats(save):
    rows = [["Load", "Capacity", "Input"], [0.5, 0.625, 125], [1, 1.125, 250]]
    path = save(formats(A="0%", B='0.00" MW"', C="#,##0\\ \\k\\W;[Red]-0"), S=rows)
    assert read_curve(path).at("input", 1) == pytest.approx(250 / 1125)

    path = save(formats(B='0.0"%"'), S=[["Load", "Efficiency"], [0.5, 95], [1, 80]])
    assert read_curve(path).at("input", 1) == pytest.approx(1.25)

    with pytest.raises(InputError, match=r"`Power` is in kW.*rated output"):
        read_curve(save(formats(B='0" kW"'), S=[["Load", "Power"], [0.5, 3], [1, 7]]))


def test_merged_header(save):
    rows = [
        ["Load", "Efficiency"],
        ["%", "electrical", "thermal"],
        [50, 0.35, 0.5],
        [100, 0.4, 0.44],
    ]
    curves = read_curve(save(lambda book: book["S"].merge_cells("B1:C1"), S=rows))
    assert (curves.at("input", 1), curves.at("heat", 1)) == pytest.approx((2.5, 1.1))


def test_sheet_names_one_and_hidden_ones_do_not_count(save, read):
    other = [["Load", "COP"], [0.5, 3], [1, 2]]
    with pytest.raises(InputError, match="sheet: New"):
        read_curve(save(New=COPS, Old=other))
    path = save(lambda book: setattr(book["Old"], "sheet_state", "hidden"), New=COPS, Old=other)
    assert read_curve(path).at("input", 1) == 0.25
    assert read("{table: book.xlsx, sheet: OLD}", "c.yaml").at("input", 1) == 0.5
    with pytest.raises(InputError, match=r"no sheet `Neww`.*Did you mean `New`"):
        read("{table: book.xlsx, sheet: Neww}", "c.yaml")


@pytest.mark.parametrize(
    "rows",
    [
        [["load", "gas"], [0.5, "=A2/0.9"], [1, "=A3/0.8"]],
        [["load", "gas", "heat"], [0.5, 1.4, "=B2/2"], [1, 2.5, "=B3/2"]],
        [["load", "gas"], ["=1/2", 1.4], ["=2/2", 2.5]],
    ],
)
def test_formulas_without_values(save, rows):
    with pytest.raises(InputError, match=r"row 2: .*saved with its values"):
        read_curve(save(S=rows))


def test_a_format_far_away_adds_no_cells(save):
    path = save(lambda book: setattr(book["S"]["XFD1048576"], "number_format", "0.00"), S=COPS)
    ((_, rows),) = grids(path)
    assert rows == [(1, ["Load", "COP"]), (2, ["0.5", "5"]), (3, ["1", "4"])]
