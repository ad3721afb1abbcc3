"""`calliope-partload new`: a copy of the study to run and change."""

import shutil
from pathlib import Path

import click

from calliope_ext.errors import InputError

# pyproject.toml puts the same files into the wheel.
STUDY_FILES = ("Snakefile", "config", "data/curves", "data/profiles.yaml", "model", "profiles")


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def new(folder: Path) -> None:
    """Write a working copy of the district study into FOLDER, for `snakemake` to run."""
    package = Path(__file__).parents[1]
    template = package / "study" / "template"
    source = template if template.is_dir() else package.parent  # a checkout holds the originals
    if taken := [name for name in STUDY_FILES if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists already. Name a new or empty folder.")
    for name in STUDY_FILES:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        copy = shutil.copytree if (source / name).is_dir() else shutil.copy
        copy(source / name, folder / name)
    click.echo(
        f"Wrote the study to {folder}. There, `snakemake --configfile config/quick.yaml` gives "
        "a first look and `snakemake` runs all of it."
    )
