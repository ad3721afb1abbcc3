"""Tables as a spreadsheet."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from calliope_ext import words
from calliope_ext.report.page import Table
from calliope_ext.report.workbook import write_workbook


@pytest.mark.parametrize("most_styled", [0, 100])
def test_numbers_stay_numbers_and_text_stays_text(tmp_path, monkeypatch, most_styled):
    monkeypatch.setattr("calliope_ext.report.workbook._MOST_STYLED", most_styled)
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
