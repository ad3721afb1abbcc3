"""The old names of a result, until the study's report and the command have left them."""

from pathlib import Path
from typing import Any

from calliope_ext.results.result import Result, read_result

_OLD = {
    "steps": "timesteps",
    "design": "capacities",
    "flows": "balances",
    "units": "duties",
    "machines": "machine_duties",
    "names": "unit_names",
    "results": "outputs",
    "expost": "findings",
    "trace": "progress",
}


class Schedule:
    def __init__(self, result: Result) -> None:
        self.result = result

    def __getattr__(self, name: str) -> Any:
        if name == "schedule":
            return self if self.result.has_schedule else None
        if name == "hours":
            return self.result.horizon.weighted_hours
        if name == "plant":
            return self.result.capacities.query("built and kind != 'transmission'")
        return getattr(self.result, _OLD.get(name, name))

    @classmethod
    def read(cls, folder: Path) -> "Schedule":
        return cls(read_result(folder))


RunData = Schedule
