"""`calliope-partload new`: a study to run and change."""

from pathlib import Path

import click

from calliope_ext.errors import InputError
from calliope_ext.files import hand_over, output_folder, write_text, written_together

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
    for name in (*names, _CONFIG):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already. Name a new or empty folder.")
    texts = {}
    for name in names:
        for path in (source / name, *sorted((source / name).rglob("*"))):
            if path.is_file() and not path.name.startswith("."):
                texts[path.relative_to(source)] = path.read_text(encoding="utf-8")
    advice = (
        "`snakemake --configfile config/quick.yaml` gives a first look and `snakemake` runs all"
    )
    if model:
        from calliope_ext.workflow.new import first_config

        texts[Path(_CONFIG)] = first_config(model, folder)
        advice = f"{_CONFIG} sets the seasons, scenarios and fits, and `snakemake` runs them"
    with output_folder(folder, texts), written_together(folder):
        for path, text in texts.items():
            write_text(folder / path, text)
            hand_over(folder / path)
    click.echo(f"Wrote the study to {folder}. There, {advice}.")
