"""Opening a run folder, of one model or of a project."""

from pathlib import Path

from calliope_ext.model.project.life import Life
from calliope_ext.model.units.unit import read_units
from calliope_ext.results.checkpoint import read_checkpoint
from calliope_ext.results.expost import read_expost
from calliope_ext.results.folder import CHECKPOINT, CURVES, RESULTS, TRACE, case_folder, read_trace
from calliope_ext.results.project import ProjectResult, result_of
from calliope_ext.results.result import Result
from calliope_ext.results.stored import StoredModel
from calliope_ext.results.summary import Summary


def read_result(folder: str | Path) -> Result:
    """Read the result in a run folder, or the last checkpoint of a solve that did not end there.

    Args:
        folder: What `run` or `Result.save` wrote, or a checkpoint's file.
    """
    folder = Path(folder)
    name = folder.resolve().name
    checkpoint = folder if folder.suffix == ".zip" and folder.is_file() else folder / CHECKPOINT
    if checkpoint.exists():
        return result_of(*read_checkpoint(checkpoint)).named(name)
    summary, trace = Summary.read(folder), read_trace(folder / TRACE)
    units = read_units(folder / CURVES) if (folder / CURVES).exists() else ()
    model = StoredModel(folder / RESULTS) if (folder / RESULTS).exists() else None
    findings = None
    if (model is not None or summary.cases) and (folder / "expost.json").exists():
        findings = read_expost(folder)
    if summary.project is None or not summary.cases:
        return Result(model, units, summary, trace, findings=findings, name=name)
    life = Life.from_dict(summary.project)
    runs = tuple(read_result(folder / case_folder(case)) for case in life.cases)
    about = {"findings": findings, "name": name, "life": life, "runs": runs}
    return ProjectResult(None, units, summary, trace, **about)  # type: ignore[arg-type]
