"""Our resampling against Calliope's own, on inputs of every type."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from calliope.exceptions import ModelError
from calliope.preprocess.time import resample as stock_resample

from calliope_ext.backend.resampling import resample


def math_with(methods):
    return SimpleNamespace(find=lambda name, subset: {"resample_method": methods[name]})


def inputs(times, rng):
    """Each input is named after its method."""
    numbers = np.where(rng.random((2, times.size)) < 0.4, np.nan, rng.random((2, times.size)))
    words = np.where(np.isnan(numbers[0]), np.nan, rng.choice(["a", "b"], times.size).astype("O"))
    data = {"first_text": ("timesteps", words), "first_time": ("timesteps", times)}
    for method in ("first", "sum", "mean"):
        data[f"{method}_float"] = ("techs", "timesteps"), numbers, {"unit": "energy"}
        data[f"{method}_int"] = ("timesteps", "techs"), rng.integers(0, 9, (times.size, 2))
        data[f"{method}_bool"] = "timesteps", rng.random(times.size) < 0.5
    dataset = xr.Dataset(data, {"timesteps": times, "techs": ["x", "y"]})
    methods = {name: name.split("_")[0] for name in dataset}
    return dataset.assign(lifetime=("techs", [10, 20])), math_with(methods)


@pytest.mark.parametrize(("resolution", "hole"), [("3h", 0), ("150min", 7), ("1D", 0)])
def test_it_gives_what_calliope_does(resolution, hole):
    times = pd.date_range("2030-01-01 01:00", periods=26, freq="h").delete(range(9, 9 + hole))
    data, math = inputs(times, np.random.default_rng(hole))
    ours, stock = (f(data, math, "timesteps", resolution) for f in (resample, stock_resample))
    xr.testing.assert_allclose(ours.drop_vars("first_text"), stock.drop_vars("first_text"))
    xr.testing.assert_equal(ours.first_text, stock.first_text)
    for name in stock.drop_vars("first_text"):  # whose type there depends on what is blank
        assert (ours[name].dtype, ours[name].attrs) == (stock[name].dtype, stock[name].attrs), name


def test_bad_input_gets_calliopes_messages():
    data, math = inputs(pd.date_range("2030-01-01", periods=4, freq="h"), np.random.default_rng(0))
    with pytest.raises(ModelError, match="Unknown `timesteps` resampling frequency"):
        resample(data, math, "timesteps", "3 fortnights")
    with pytest.raises(ModelError, match="No resampling method"):
        resample(data, math_with({}), "timesteps", "2h")
