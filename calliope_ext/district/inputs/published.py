"""The authors' own data: fetched or found, checked, and put into the study's units."""

from pathlib import Path

import pandas as pd
import pooch

from calliope_ext.district.inputs.year import HOURS, Year
from calliope_ext.errors import InputError
from calliope_ext.files import write_csv

REPOSITORY = "brynpickering/piecewise-calliope"
COMMIT = "9fb59a18a529f576b505b8a7fbd023cb47628f5a"
URL = f"https://raw.githubusercontent.com/{REPOSITORY}/{COMMIT}/"
CREDIT = f"{REPOSITORY} at {COMMIT}. Copyright 2016-2017 Bryn Pickering, CC BY-SA 4.0"

_SERIES = "models/model_config/data/{}.csv".format
_CURVES = "piecewise_funcs/nonlinear_curves_{}.csv".format
CHECKSUMS = {
    _SERIES("demand_cooling"): "3b22840f85ff8b78f97c8c61e0aed9dedbd5a335ffa138e5ab5aebc1f416c09a",
    _SERIES("demand_heat"): "403bc7ce01fe820a24765e89d5826162470e0bb759069bbaa20d8478ea7ef8e5",
    _SERIES("demand_power"): "e3a68af5f7f0c027d68c23c0e24a4b3663a76416a955138223d9a282212c6dc3",
    _SERIES("export-power"): "9fc0a18e1e3327af88af46776780440d865b14f53bea92a8c89816b8a8459603",
    _SERIES("pv_r"): "e932e3a7706d58aed9f5731cfef145128ca6b58129f8eab9426ea557ee598233",
    _SERIES("st_r"): "a0a38f094d58de14473f9205b2bc644fd6e0bc5b0ebfefcc6bef85c7594f6c6e",
    _CURVES("gas"): "82cb0f1ebd1bcf50f77fc203bbdf66b9130691478f5cd0e6545402b2f6155063",
    _CURVES("htp"): "2f50380c91d42c58f0f496a6e1e7beefbdcfbf3d12008793e6f2c2ce2b2e0742",
    _CURVES("power"): "fda690b9b2134bb146a38d7938933f4773a290e4b2dd5592b1460ab88be05094",
}

# For each curve: its reference unit's rated output in kW, and the file that holds each flow.
CURVES = {
    "chp": (352.26, {"gas": "gas", "district_heat": "htp"}),
    "boiler": (750, {"gas": "gas"}),
    "ec": (2500, {"power": "power"}),
    "ahp": (500, {"power": "power"}),
    "hrar": (1000, {"driving_heat": "gas"}),
}

_MEND = (
    f"Copy https://github.com/{REPOSITORY} at commit {COMMIT} to this machine, unchanged, "
    "and name its folder with `--config inputs=published published_dir=FOLDER`."
)


def download_data(folder: Path, url: str = URL) -> None:
    """Fetch the files that `folder` lacks, or holds in a damaged state."""
    store = pooch.create(folder, base_url=url, registry=CHECKSUMS)
    for name in CHECKSUMS:
        try:
            store.fetch(name)
        except OSError as error:
            cause = type(error).__name__
            raise InputError(f"Could not download {url}{name} ({cause}). {_MEND}") from None
        except ValueError:
            raise InputError(f"{url}{name} arrived with the wrong checksum. {_MEND}") from None


def verify(folder: Path, must_be_whole: bool = True) -> None:
    """Refuse a folder whose files are not the published ones, or that lacks one of them."""
    for name, checksum in CHECKSUMS.items():
        path = folder / name
        if not path.is_file():
            if must_be_whole:
                raise InputError(f"`published_dir`: {path} is missing. {_MEND}")
        elif pooch.file_hash(str(path)) != checksum:
            raise InputError(
                f"{path} differs from the published file (wrong checksum); a change of line "
                f"endings is enough for that. Move it away. {_MEND}"
            )


def read_year(folder: Path) -> Year:
    """Read the published demands, sun and export price from a copy of the repository."""

    def series(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / _SERIES(name), index_col=0).set_axis(HOURS)

    carriers = {carrier: -series(f"demand_{carrier}") for carrier in ("power", "heat", "cooling")}
    return Year(
        demand=pd.concat(carriers, axis="columns", sort=False).swaplevel(axis="columns"),
        # Every building has the same sun.
        sun=pd.DataFrame({"pv": series("pv_r").hotel, "solar_thermal": series("st_r").hotel}),
        export_price=series("export-power").plant,
    )


def convert_curves(folder: Path, out: Path) -> None:
    """Write `<name>.csv` for each of `CURVES`, in flow per kW of capacity."""
    for name, (rated, files) in CURVES.items():
        flows = {
            carrier: pd.read_csv(folder / _CURVES(file), index_col="Load")[name] / rated
            for carrier, file in files.items()
        }
        write_csv(out / f"{name}.csv", pd.DataFrame(flows).reset_index(names="load"))
