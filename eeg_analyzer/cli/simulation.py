"""`simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from eeg_analyzer.cli import console
from eeg_analyzer.engine.simulation.study_folder import write_study


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    controls: Annotated[int, typer.Option(help="Subjects with normal gating.")] = 4,
    patients: Annotated[int, typer.Option(help="Subjects with weak gating.")] = 4,
    pairs: Annotated[int, typer.Option(help="Click pairs for each subject.")] = 40,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same study.")] = 0,
    ending: Annotated[str, typer.Option(help="h5, edf, csv, or txt for the original's nine columns.")] = "h5",
) -> None:
    """Write a paired-click study whose true values are known."""
    with console.progress_bar():
        paths = write_study(folder, controls=controls, patients=patients, pairs=pairs, seed=seed, ending=ending)
    console.tell(f"Wrote {len(paths)} recordings to {folder}. Their true values are in {folder / 'truth'}.")
