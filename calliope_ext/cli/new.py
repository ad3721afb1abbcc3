"""`calliope-partload new`: a study to run and change."""

import shutil
from pathlib import Path

import click

from calliope_ext.errors import InputError
from calliope_ext.files import write_text

# pyproject.toml puts the same files into the wheel.
WORKFLOW_FILES = ("Snakefile", "profiles")
DISTRICT_FILES = ("config", "data/curves", "data/profiles.yaml", "model")
_CONFIG = "config/config.yaml"


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--model",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Study this Calliope model, which stays where and as it is.",
)
def new(folder: Path, model: Path | None) -> None:
    """Write a study into FOLDER, for `snakemake` to run: the paper's, or one of your model."""
    package = Path(__file__).parents[1]
    template = package / "study" / "template"
    source = template if template.is_dir() else package.parent  # a checkout holds the originals
    names = WORKFLOW_FILES if model else WORKFLOW_FILES + DISTRICT_FILES
    if taken := [name for name in (*names, _CONFIG) if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists already. Name a new or empty folder.")
    advice = (
        "`snakemake --configfile config/quick.yaml` gives a first look and `snakemake` runs all"
    )
    if model:
        from calliope_ext.workflow.new import first_config

        write_text(folder / _CONFIG, first_config(model, folder))
        advice = f"{_CONFIG} sets the seasons, scenarios and fits, and `snakemake` runs them"
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        copy = shutil.copytree if (source / name).is_dir() else shutil.copy
        copy(source / name, folder / name)
    click.echo(f"Wrote the study to {folder}. There, {advice}.")
