"""Tables as a spreadsheet."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from calliope_ext import words
from calliope_ext.report.page import Table
from calliope_ext.report.workbook import write_workbook


def test_numbers_stay_numbers_and_text_stays_text(tmp_path):
    frame = pd.DataFrame(
        {
            "=Name": ["=1+1", "#N/A", "bell\a"],
            "Share": [1 / 3, np.nan, np.inf],
            "Count": [1, 2, 3],
            "Time": pd.date_range("2030-01-01", periods=3, freq="h"),
        }
    )
    tables = [Table(name, "", "", frame, {"Share": words.percent}) for name in ("a/b" * 20,) * 2]
    book = openpyxl.load_workbook(write_workbook(tmp_path / "book.xlsx", tables))
    assert len(set(book.sheetnames)) == 3
    assert max(map(len, book.sheetnames)) <= 31
    names, shares, counts, times = book.worksheets[0].columns
    assert [(cell.value, cell.data_type) for cell in names] == [
        (text, "s") for text in ("=Name", "=1+1", "#N/A", "bell ")
    ]
    assert [cell.value for cell in shares[1:]] == [pytest.approx(1 / 3), None, "unlimited"]
    assert [cell.value for cell in counts[1:]] == [1, 2, 3]
    assert times[3].value == pd.Timestamp("2030-01-01 02:00")


def test_so_they_do_in_a_sheet_that_is_too_large_for_formats(tmp_path):
    frame = pd.DataFrame(np.full((1001, 100), 1 / 3)).assign(name="=1+1")
    frame.iloc[0, :2] = np.nan, np.inf
    path = write_workbook(tmp_path / "book.xlsx", [Table("large", "", "", frame)])
    book = openpyxl.load_workbook(path, read_only=True)
    blank, endless, third, *_, name = next(book["Large"].iter_rows(min_row=2))
    book.close()
    assert (blank.value, endless.value, third.value) == (None, "unlimited", pytest.approx(1 / 3))
    assert (name.value, name.data_type) == ("=1+1", "s")
