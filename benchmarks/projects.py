"""Time and memory of `run --project` on examples/hospital, from process start to report.

python benchmarks/projects.py [--only weeks|years] [--docs]
"""

import argparse
import tempfile
from pathlib import Path

import measurements
import pandas as pd
import yaml
import year_sites
from long_horizon import measure

COLUMNS = ["status", "gap (%)", "first schedule (s)", "solve (s)", "command (s)", "memory (GB)"]
LATER_PERIODS = {1: [], 2: [], 4: [2037], 8: [2032, 2037, 2042]}
"""By the number of cases. From two on, each period has both weathers."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=["weeks", "years"], help="by default, both")
    parser.add_argument("--docs", action="store_true", help="write docs/measurements.md too")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        model = year_sites.example("hospital", Path(scratch) / "hospital")
        whole = yaml.safe_load(model.with_name("project.yaml").read_text())

        def run(cases: int, *options: str) -> dict[str, object]:
            keys = whole | {"periods": LATER_PERIODS[cases]}
            if cases == 1:
                del keys["scenarios"]
            path = model.with_name("cases.yaml")
            path.write_text(yaml.safe_dump(keys))
            return measure(model, Path(scratch) / "out", "--project", str(path), *options)

        for part in [args.only] if args.only else ["weeks", "years"]:
            if part == "weeks":
                options = "--scenario", "four_weeks", "--gap", "0.05"
                rows = {cases: run(cases, *options) for cases in LATER_PERIODS}
            else:
                rows = {4: run(4, "--time-limit", "1080")}
            table = pd.DataFrame(rows).T[COLUMNS].infer_objects().rename_axis("cases")
            text = table.to_markdown(floatfmt=",.1f")
            print(text)
            if args.docs:
                measurements.record(f"project_{part}", text)


if __name__ == "__main__":
    main()
