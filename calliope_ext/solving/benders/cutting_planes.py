"""Lifting a long horizon's bound, and mending its design, with hull cuts inside the blocks."""

from calliope_ext.solving.benders.branch_and_bound import BranchAndBound
from calliope_ext.solving.benders.loop import BendersLoop, Iterate
from calliope_ext.solving.benders.subproblem import Subproblem
from calliope_ext.solving.matrix.problem import Problem
from calliope_ext.solving.search import Search

FIRST_TURNS = 3
"""The first turn only pins `on` down, and the second does little more."""

MAX_STEPS, MAX_TREES = 8, 3
OF_GAIN = 0.04
"""Cuts have stalled when a step gains less than this share of what is gained so far."""

_RESIZING_ROUNDS = 8


def worthwhile_box(rounds: BendersLoop, search: Search) -> Problem:
    """The master's problem with no larger capacities than could be best, as those weaken cuts."""
    master, capacities = rounds.split.master, rounds.split.capacities
    most = rounds.master.highest(capacities, search.objective + search.noise)
    return master.bounded(capacities, master.lower[capacities], most)


def confine(rounds: BendersLoop, box: Problem) -> None:
    """From now on, the blocks' answers hold for the capacities of this box alone."""
    limits = box.lower[rounds.split.capacities], box.upper[rounds.split.capacities]
    rounds.workers.ask(Subproblem.confine, dict.fromkeys(range(len(rounds.split.blocks)), limits))


def tightened(
    tree: BranchAndBound, search: Search, deadline: float, first: float, turns: int = FIRST_TURNS
) -> BranchAndBound:
    """A tree whose confined blocks know of minimum loads. `first` is the cost without cuts."""
    rounds, clock = tree.rounds, tree.rounds.workers.clock
    for _ in range(MAX_TREES):
        if not tree.best or search.over or clock.elapsed > deadline:
            break
        trial = _lift(tree, tree.best, first, turns, search, deadline)
        # Other purchases may now look better, if only because no cut has been made for them.
        tree = BranchAndBound(rounds, tree.precision, tree.on_bound)
        tree.start_at(trial)
        tree.grow((deadline + clock.elapsed + clock.left) / 2, search.cutoff)
        if tree.best and trial.cost - tree.best.cost <= OF_GAIN * (trial.cost - first):
            break
    return tree


def _lift(
    tree: BranchAndBound, trial: Iterate, first: float, turns: int, search: Search, deadline: float
) -> Iterate:
    """BendersCut and size again by turns, with the trial's purchases."""
    rounds, master = tree.rounds, tree.rounds.split.master
    box = master.fixed(master.purchases, trial.point)
    for step in range(MAX_STEPS):
        before = trial.cost
        cut = rounds.evaluate(trial.point, hull_turns=1 if step else turns)
        if cut is None:
            break
        trial = rounds.converge(box, cut.point, tree.precision, rounds=_RESIZING_ROUNDS) or cut
        tree.on_bound(rounds.master.lowest(master).bound)
        gain = max(cut.cost, trial.cost) - before
        stalled = gain <= max(OF_GAIN * (trial.cost - first), tree.precision(trial))
        done = trial.cost - tree.precision(trial) >= search.cutoff
        if stalled or done or rounds.workers.clock.elapsed > deadline:
            break
    return trial
