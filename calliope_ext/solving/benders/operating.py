"""Asking the blocks to operate a design with whole on/off."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from calliope_ext.solving.benders.elastic import Terms
from calliope_ext.solving.benders.loop import BendersLoop, Iterate
from calliope_ext.solving.benders.partition import Partition
from calliope_ext.solving.benders.subproblem import Operation, Subproblem
from calliope_ext.solving.matrix.presolve import drop_simple_rows
from calliope_ext.solving.matrix.problem import Floats

Spans = Mapping[int, list[tuple[int, int]]]
"""By block, runs of its own timesteps."""


def firm_terms(split: Partition, design: Floats, prices: Floats) -> Terms:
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
    rounds: BendersLoop,
    trial: Iterate,
    spans: Spans,
    precision: float,
    on_done: Callable[[int], None] | None = None,
) -> tuple[Terms, dict[int, Operation]] | None:
    """`precision` is what the horizon as a whole may overlook. None if some block fails."""
    blocks = rounds.split.blocks
    terms = firm_terms(rounds.split, trial.needs, rounds.prices)
    asked = {
        number: (terms.of(blocks[number].shared), own, precision / len(blocks))
        for number, own in spans.items()
    }
    answers = rounds.workers.ask(Subproblem.operate, asked, on_done)
    return None if None in answers.values() else (terms, answers)


def covering(rounds: BendersLoop, trial: Iterate) -> Iterate:
    """The trial with the purchases that its blocks' needs call for."""
    master, split = rounds.split.master, rounds.split
    needed = np.flatnonzero(split.design & (trial.needs > trial.point))
    box = master.bounded(needed, trial.needs[needed], master.upper[needed])
    point = rounds.master.nearest(box, trial.needs)
    return trial if point is None else replace(trial, needs=point)
