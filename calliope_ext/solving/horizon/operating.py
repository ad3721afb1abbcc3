"""Asking the blocks to operate a design with whole on/off."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from calliope_ext.solving.horizon.block import Block, Operation
from calliope_ext.solving.horizon.elastic import Terms
from calliope_ext.solving.horizon.rounds import Rounds, Trial
from calliope_ext.solving.horizon.split import Split
from calliope_ext.solving.matrix.problem import Floats
from calliope_ext.solving.matrix.reduction import drop_simple_rows

Spans = Mapping[int, list[tuple[int, int]]]
"""By block, runs of its own timesteps."""


def firm_terms(split: Split, design: Floats, prices: Floats) -> Terms:
    """Terms under which all blocks have the same design, but for limits that they may raise."""
    master = split.master
    permitted = drop_simple_rows(master.fixed(master.purchases, design)).upper
    design = np.where(master.integer, np.round(design), design)
    design = np.clip(design, master.lower, np.maximum(master.lower, permitted))
    firm = split.design & ~split.limits
    return Terms(
        design,
        prices,
        np.where(split.design, design, master.lower),
        np.where(firm, design, permitted),
    )


def operate(
    rounds: Rounds,
    trial: Trial,
    spans: Spans,
    precision: float,
    on_done: Callable[[int], None] | None = None,
) -> tuple[Terms, dict[int, Operation]] | None:
    """`precision` is what the horizon as a whole may overlook. None if some block fails."""
    pieces = rounds.split.pieces
    terms = firm_terms(rounds.split, trial.needs, rounds.prices)
    asked = {
        number: (terms.of(pieces[number].shared), own, precision / len(pieces))
        for number, own in spans.items()
    }
    answers = rounds.workers.ask(Block.operate, asked, on_done)
    return None if None in answers.values() else (terms, answers)


def covering(rounds: Rounds, trial: Trial) -> Trial:
    """The trial with the purchases that its blocks' needs call for."""
    master, split = rounds.split.master, rounds.split
    needed = np.flatnonzero(split.design & (trial.needs > trial.point))
    box = master.bounded(needed, trial.needs[needed], master.upper[needed])
    point = rounds.master.nearest(box, trial.needs)
    return trial if point is None else replace(trial, needs=point)
