"""Keeping the user's files from Snakemake, which deletes a job's outputs and log before it runs.

What a job writes itself is guarded by `calliope_ext.files`, as any command's outputs are.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from calliope_ext.errors import InputError, shortened
from calliope_ext.files import RECORD, WriteError, adopt, refuse_foreign
from calliope_ext.formats import read_versioned

LOG_HEADING = "A job of a calliope-partload study:"
"""What each job prints first, by which its log is known."""
LOCK, ANALYSED = ".lock", ".analysed"
BLOCK_FOLDERS = {"figures": (".svg", ".png"), "tables": (".csv",)}
"""The folders for the report's charts and tables, with the suffixes of their files."""

_OUR_START = re.compile(
    rf"\A\Z|\As\th:m:s\t|{LOG_HEADING}|calliope_ext|\A(Traceback|Fatal Python|KeyboardInterrupt)"
)
"""How a benchmark or a log begins, even that of a job which ended before it could print."""
_LITTER = (".calliope-partload", ".snakemake_timestamp", ".DS_Store", "Thumbs.db")
_OF_A_RELEASE = (
    *("report.html", "summary.csv", "study.json", "fits/*/*.json", "logs/**/*.log"),
    *(f"runs/*/*/*/{name}" for name in ("model.yaml", "summary.json", "warnings.txt")),
    *("regret/*/*/*/summary.json", "annual/summary.json", "inputs/source.json"),
    *(f"inputs/{name}.csv" for name in ("building_demand", "demand", "sun", "export_price")),
    *(f"inputs/curves/{name}.csv" for name in ("ahp", "boiler", "chp", "ec", "hrar")),
)


def check_outputs(results_dir: Path, outputs: Iterable[Path]) -> None:
    """Refuse to start if a file that Snakemake may delete is not the workflow's own."""
    earlier = _written_by_a_release(results_dir)
    paths = [path for path in outputs if path not in earlier and not _is_snakemakes(path)]
    try:
        refuse_foreign(paths)
    except WriteError as error:
        raise InputError(f"The study would write over files of yours: {error}") from None


def check_block_folders(results_dir: Path) -> None:
    """Refuse to start a Snakefile that empties `figures/` and `tables/`, if that loses a file."""
    earlier, foreign = _written_by_a_release(results_dir), []
    for folder in (results_dir / name for name in BLOCK_FOLDERS):
        for path in sorted(folder.rglob("*")) if folder.is_dir() else [folder]:
            if path not in earlier and not path.name.startswith(_LITTER):
                try:
                    refuse_foreign([path])
                except WriteError:
                    foreign.append(path.as_posix())
    if foreign:
        raise InputError(
            "This Snakefile is of an earlier release, and has Snakemake empty `figures` and "
            f"`tables`, which hold files of yours: {shortened(', '.join(foreign), 400)}. Move "
            "them, or take the Snakefile that `calliope-partload new` writes, which leaves them be."
        )


def adopt_release(results_dir: Path) -> None:
    """Record the files of a study that an earlier release ran, while they can be recognised."""
    names: dict[Path, list[str]] = defaultdict(list)
    for path in _written_by_a_release(results_dir):
        names[path.parent].append(path.name)
    # The fits go last, as it is by them that an adoption which was cut short is known.
    for folder in sorted(names, key=lambda folder: folder.parent == results_dir / "fits"):
        adopt(folder, names[folder])


def _is_snakemakes(path: Path) -> bool:
    """Whether the file is a log, benchmark or mark of ours, none of which is in a record."""
    if path.is_symlink() or not path.is_file():
        return False
    if path.name in (LOCK, ANALYSED):
        return path.stat().st_size == 0
    if path.suffix not in (".log", ".tsv"):
        return False
    with path.open(encoding="utf-8", errors="replace") as file:
        return bool(_OUR_START.search(file.read(4096)))


def _written_by_a_release(results_dir: Path) -> set[Path]:
    """Find a study's own files in a folder from before there were records, else none."""
    fits = results_dir.glob("fits/*/*.json")
    if not any(_is_fit(path) for path in fits if not path.with_name(RECORD).exists()):
        return set()
    found = {path for pattern in _OF_A_RELEASE for path in results_dir.glob(pattern)}
    page = results_dir / "report.html"
    html = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    for block in re.findall(r'<(?:figure|details) id="([\w-]+)">', html):
        for folder, suffixes in BLOCK_FOLDERS.items():
            found.update(results_dir / folder / f"{block}{suffix}" for suffix in suffixes)
    return {path for path in found if path.is_file()}


def _is_fit(path: Path) -> bool:
    try:
        return "refusal" in read_versioned(path)
    except (InputError, OSError):
        return False
