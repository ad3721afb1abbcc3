"""The yardstick for changes to the solver: seeded models, each solved to 3% on one core.

    python benchmarks/suite.py [--only NAME...] [--save FILE]

It uses the public API alone, so with another checkout on PYTHONPATH it measures that one. It exits
with 1 on a false bound, a broken rule or an exception. docs/measurements.md explains the table.
"""

import argparse
import json
import os
import sys
from dataclasses import asdict
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "1")  # before NumPy starts its threads

import measurements
from yardstick import scores
from yardstick.models import SITES, random_site
from yardstick.reference import reference_cost
from yardstick.site import Site
from yardstick.trial import OVERTIME, Trial, run_all
from yardstick.writing import fingerprint, write

BASELINE = Path(__file__).with_name("suite_baseline.json")
REFERENCES = Path(__file__).with_name("suite_references.json")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--only", nargs="+", default=["*"], metavar="NAME", help="names, or patterns like 'up*'")
    add("--random", nargs="+", type=int, metavar="SEED", help="random mixes of the keys instead")
    add("--jobs", type=int, default=2, help="models solved at once (default: 2)")
    add("--time-limit", type=float, default=36, help="seconds for each model (default: 36)")
    add("--save", type=Path, metavar="FILE", help="store this run")
    add("--against", type=Path, metavar="FILE", help=f"a stored run (default: {BASELINE.name})")
    add("--write", type=Path, metavar="DIR", help="only write the models, a folder each")
    add("--references", type=float, metavar="SECONDS", help="only search for better references")
    add("--docs", action="store_true", help="put the means into docs/measurements.md")
    args = parser.parse_args(arguments)
    if args.docs and (args.random or args.only != ["*"]):
        parser.error("--docs needs all the models")
    for pattern in args.only:
        if not any(fnmatch(name, pattern) for name in SITES):
            parser.error(f"no model is called {pattern}. There are: {', '.join(SITES)}")
    if args.jobs < 1 or not args.time_limit > 0:
        parser.error("--jobs and --time-limit must be above 0")
    if args.against and not args.against.is_file():
        parser.error(f"there is no file {args.against}")
    sites = [site for name, site in SITES.items() if any(fnmatch(name, p) for p in args.only)]
    sites = [random_site(seed) for seed in args.random] if args.random else sites
    if args.write:
        for site in sites:
            print(write(site, args.write / site.name))
        return 0
    if args.references:
        return improve_references(sites, args.references)
    return measure(
        sites, args.time_limit, args.jobs, args.against or BASELINE, args.save, args.docs
    )


def measure(
    sites: list[Site], time_limit: float, jobs: int, against: Path, save: Path | None, docs: bool
) -> int:
    references = {name: one["cost"] for name, one in _current(_read(REFERENCES), sites).items()}
    earlier = _read(against)
    stored = {
        name: Trial(**one) for name, one in _current(earlier.get("trials", {}), sites).items()
    }
    trials, named = [], {site.name: site for site in sites}
    print(scores.HEADING, flush=True)
    for trial in run_all(sites, time_limit, jobs):
        reference, before = references.get(trial.name), stored.get(trial.name)
        trial.faults += scores.false_claims(trial, [reference, scores.known_cost(before)])
        print(scores.row(named[trial.name], trial, reference, before), flush=True)
        trials.append(trial)
        if save:
            done = {one.name: asdict(one) for one in trials}
            _write(save, {"time_limit": time_limit, "trials": done})

    columns = {f"all {len(trials)}": trials}
    if shared := [trial for trial in trials if trial.name in stored]:
        if len(shared) < len(trials):
            columns[f"{len(shared)} shared"] = shared
        columns["stored"] = [stored[trial.name] for trial in shared]
    means = [scores.means(some, references, time_limit + OVERTIME) for some in columns.values()]
    print(f"\n{'shifted geometric means':<28}" + "".join(f"{name:>11}" for name in columns))
    for name in means[0]:
        print(f"{name:<28}" + "".join(f"{column[name]:>11.3g}" for column in means))
    if docs:
        rows = [[name, f"{mean:.3g}"] for name, mean in means[0].items()]
        measurements.record("yardstick", measurements.table([f"{len(trials)} models", ""], rows))
    if dearer := [trial.name for trial in shared if scores.is_dearer(trial, stored[trial.name])]:
        print(f"Over 1% dearer than the stored run: {', '.join(dearer)}")
    if shared and earlier["time_limit"] != time_limit:
        print(f"The stored run had another time limit: {earlier['time_limit']:g} s.")
    if lacking := [site.name for site in sites if site.name not in references]:
        print(f"No current reference, which --references gives: {', '.join(lacking)}")
    if faulty := [trial.name for trial in trials if trial.faults]:
        print(f"FAILED: {', '.join(faulty)}")
    return 1 if faulty else 0


def improve_references(sites: list[Site], seconds: float) -> int:
    """Keep for each site the cheaper of its stored reference and a new one."""
    references, failed = _read(REFERENCES), False
    current = _current(references, sites)
    for site in sites:
        costs = reference_cost(site, seconds), current.get(site.name, {}).get("cost")
        least = min((round(cost, 6) for cost in costs if cost is not None), default=None)
        print(f"{site.name:<24}{least}", flush=True)
        if (least is None) == site.infeasible:
            references[site.name] = {"fingerprint": fingerprint(site), "cost": least}
            _write(REFERENCES, references)
        else:
            failed = True
    return 1 if failed else 0


def _current(records: dict[str, Any], sites: list[Site]) -> dict[str, Any]:
    """The records that are of these very models."""
    return {
        site.name: records[site.name]
        for site in sites
        if site.name in records and records[site.name]["fingerprint"] == fingerprint(site)
    }


def _read(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text()) if path.exists() else {}


def _write(path: Path, data: dict[str, Any]) -> None:
    scratch = path.with_name(path.name + ".part")
    scratch.write_text(json.dumps(data, indent=1, sort_keys=True) + "\n")
    scratch.replace(path)


if __name__ == "__main__":
    sys.exit(main())
