"""The DESSLib benchmark, on a made-up instance in its format."""

from importlib import import_module
from pathlib import Path

import pytest

INSTANCE = """\
component,N_min,N_max,eta_N,m_s,alpha_min
Boiler_1,100.0,14000.0,0.9,0.015,0.2
TC_1,400.0,10000.0,5.54,0.04,0.2
demands,1,2
part,0.0,1.0
E_heat,2000.0,1000.0
E_cold,500.0,500.0
E_el,100.0,100.0
parameters
gamma_CF,2.0
i,1.0
p_gas_buy,0.06
p_el_buy,0.16
p_el_sell,0.1
"""


def test_a_row_has_the_cost_on_the_equations_and_a_bound_below_it(tmp_path, capsys, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    desslib = import_module("desslib")
    (tmp_path / "insS2L1_0.csv").write_text(INSTANCE)

    assert desslib.main([str(tmp_path), "--true-gap", "0.001"]) == 0

    cells = capsys.readouterr().out.splitlines()[-1].replace(",", "").split("|")
    # The boiler is as small as the peak allows. The chiller is best at some size above its load.
    boiler = desslib.investment("Boiler", 2000) * (1 + 0.75 * 0.015)
    gas = 2000 * (0.1021 / 4 + 0.8355 / 2 + 0.0666) / 0.9
    chiller = min(
        desslib.investment("TC", size) * (1 + 0.75 * 0.04)
        - 0.75 * 8760 * 0.16 * desslib.flows("TC", size, 500 / size)["power"]
        for size in range(500, 2500)
    )
    best = boiler + chiller + 0.75 * 8760 * (0.06 * gas + 0.16 * 100)
    assert float(cells[3]) == pytest.approx(best, rel=1e-4)
    assert 0.999 * best <= float(cells[5]) <= best * (1 + 1e-5)
