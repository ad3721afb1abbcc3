"""How long reading a meter file takes, for one year and for ten of 5-minute readings.

python benchmarks/meter_files.py [--docs]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import measurements
import numpy as np
import pandas as pd

from calliope_ext.tables.meter_keys import MeterKeys
from calliope_ext.tables.meters import find_tables, read_meter


def write_iso(path: Path, times: pd.DatetimeIndex, values: np.ndarray) -> None:
    """Write times with their offsets, and decimal points."""
    pd.DataFrame({"time": times, "Import (kWh)": values}).to_csv(path, index=False)


def write_german(path: Path, times: pd.DatetimeIndex, values: np.ndarray) -> None:
    """Write local times with daylight saving, semicolons and decimal commas."""
    table = pd.DataFrame({"Zeit": times.tz_localize(None), "Zähler (kWh)": values})
    style = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "encoding": "cp1252"}
    table.to_csv(path, index=False, **style)


def write_trend_log(path: Path, times: pd.DatetimeIndex, values: np.ndarray) -> None:
    """Write quoted cells, a 12-hour clock, and a unit beside each number."""
    stamps = times.tz_localize(None).strftime("%m/%d/%Y %I:%M %p")
    cells = [f"{value:,.3f} kWh" for value in values]
    pd.DataFrame({"Timestamp": stamps, "Value": cells}).to_csv(path, index=False, quoting=1)


def write_workbook(path: Path, times: pd.DatetimeIndex, values: np.ndarray) -> None:
    """Write a workbook. Ten years would not fit into its rows."""
    pd.DataFrame({"time": times.tz_localize(None), "kWh": values}).to_excel(path, index=False)


def seconds_to_read(path: Path, write: Callable[..., None], years: int) -> float:
    """Return the CPU seconds for reading such a file, whose readings are checked."""
    times = pd.date_range("2020", str(2020 + years), freq="5min", tz="Europe/Berlin")[:-1]
    values = np.random.default_rng(0).uniform(10, 2000, len(times)).round(3)
    write(path, times, values)
    started = time.process_time()
    meter = read_meter(find_tables(path, None), MeterKeys(file=path.name))
    seconds = time.process_time() - started
    np.testing.assert_array_equal(meter.readings.values, values)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--docs", action="store_true", help="write into docs/measurements.md too")
    args = parser.parse_args()
    styles = {
        "ISO times with offsets": write_iso,
        "German, with daylight saving": write_german,
        "a trend log, with a unit in each cell": write_trend_log,
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for style, write in styles.items():
            seconds = [seconds_to_read(Path(folder, "a.csv"), write, years) for years in (1, 10)]
            rows.append([style, *(f"{each:.1f}" for each in seconds)])
        workbook = seconds_to_read(Path(folder, "a.xlsx"), write_workbook, 1)
        rows.append(["a workbook", f"{workbook:.1f}", ""])
    text = measurements.table(["file", "a year", "ten years"], rows)
    print(text)
    if args.docs:
        measurements.record("meter_files", text)


if __name__ == "__main__":
    main()
