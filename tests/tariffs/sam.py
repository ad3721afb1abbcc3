"""The monthly bills of NREL's System Advisor Model, whose year starts on a Monday."""

import contextlib
import copy
import io

import numpy as np
import pandas as pd
import pytest

YEAR = pd.date_range("2018-01-01", periods=8760, freq="h")
_OUTPUTS = {
    "energy": "charge_w_sys_ec_ym",
    "flat": "charge_w_sys_dc_fixed_ym",
    "timed": "charge_w_sys_dc_tou_ym",
    "standing": "charge_w_sys_fixed_ym",
    "minimum": "charge_w_sys_minimum_ym",
    "total": "utility_bill_w_sys_ym",
}


def sam_bills(record, load, pv=0.0):
    """By month, for a year that follows one like it."""
    engine = pytest.importorskip("PySAM.Utilityrate5")
    tools = pytest.importorskip("PySAM.UtilityRateTools")
    with contextlib.redirect_stdout(io.StringIO()):
        rates = tools.URDBv8_to_ElectricityRates(copy.deepcopy(record))
    # Its reader passes over the older names, and gives each month the look-back of any.
    for key, name in [
        ("fixedmonthlycharge", "ur_monthly_fixed_charge"),
        ("minmonthlycharge", "ur_monthly_min_charge"),
        ("annualmincharge", "ur_annual_min_charge"),
    ]:
        rates.setdefault(name, record.get(key, 0))
    if rates["ur_enable_billing_demand"]:
        months = record.get("lookbackmonths", [])
        months = months if any(months) else [True] * 12
        share = 100 * record["lookbackpercent"]
        rates["ur_billing_demand_lookback_percentages"] = [[share * one, 1] for one in months]
        rates["ur_billing_demand_lookback_period"] = record.get("lookbackrange") or 11
        peaks = pd.Series(load - pv).groupby(YEAR.month).max().clip(lower=0)
        rates["ur_yearzero_usage_peaks"] = peaks.tolist()
    model = engine.new()
    model.ElectricityRates.assign(rates | {"rate_escalation": [0]})
    model.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    model.SystemOutput.assign({"gen": np.broadcast_to(pv, 8760).tolist(), "degradation": [0]})
    model.Load.load = np.asarray(load).tolist()
    model.execute()
    return pd.DataFrame({name: getattr(model.Outputs, key)[1] for name, key in _OUTPUTS.items()})
