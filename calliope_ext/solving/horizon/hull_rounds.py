"""Lifting a long horizon's bound, and mending its design, with hull cuts inside the blocks."""

from calliope_ext.solving.horizon.block import Block
from calliope_ext.solving.horizon.rounds import Trial
from calliope_ext.solving.horizon.tree import Tree
from calliope_ext.solving.stages.search import Search

FIRST_TURNS = 3
"""The first turn only pins `on` down, and the second does little more."""

MAX_STEPS, MAX_TREES = 8, 3
OF_GAIN = 0.04
"""Cuts have stalled when a step gains less than this share of what is gained so far."""

_RESIZING_ROUNDS = 8


def tightened(tree: Tree, search: Search, deadline: float) -> Tree:
    """A tree whose blocks know of minimum loads."""
    rounds, clock = tree.rounds, tree.rounds.workers.clock
    assert tree.best
    first, split = tree.best.cost, rounds.split
    # A large `flow_cap_max` makes cuts weak. They need only hold for designs that could be best.
    most = rounds.master.highest(split.capacities, search.objective + search.noise)
    rounds.workers.ask(Block.link, dict.fromkeys(range(len(split.pieces)), (most,)))
    for _ in range(MAX_TREES):
        if not tree.best or search.over or clock.elapsed > deadline:
            break
        trial = _lift(tree, tree.best, first, search, deadline)
        # Other purchases may now look better, if only because no cut has been made for them.
        again = Tree(rounds, rounds.split.master, tree.precision, tree.on_bound)
        again.plant_at(trial)
        again.grow((deadline + clock.elapsed + clock.left) / 2)
        tree = again
        if tree.best and trial.cost - tree.best.cost <= OF_GAIN * (trial.cost - first):
            break
    return tree


def _lift(tree: Tree, trial: Trial, first: float, search: Search, deadline: float) -> Trial:
    """Cut and size again by turns, with the trial's purchases."""
    rounds, master = tree.rounds, tree.rounds.split.master
    box = master.fixed(master.purchases, trial.point)
    for step in range(MAX_STEPS):
        before = trial.cost
        cut = rounds.evaluate(trial.point, hull_turns=1 if step else FIRST_TURNS)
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
