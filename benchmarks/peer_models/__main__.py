"""One run: `python -m peer_models MODULE HORIZON GAP END RESULT.json`, with END on `time.time`."""

import json
import math
import os
import sys
import time
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from peer_models import plant

if hasattr(os, "sched_setaffinity"):  # one core, whatever threads a tool starts
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
module, horizon, gap, end, result = sys.argv[1:]
tool = import_module(f"peer_models.{module}")
found = tool.solve(plant.series(horizon), float(gap), float(end))
objective, bound = (x if x is not None and math.isfinite(x) else None for x in found)
figures = {
    "objective": objective,
    "bound": bound,
    "ended": time.time(),
    "cpu_seconds": round(time.process_time(), 1),
    "version": version(tool.PACKAGE),
    "highs": version("highspy"),
}
Path(result).write_text(json.dumps(figures), encoding="utf-8")
