"""A schedule for every timestep: operate a design, size it again for that on/off, and polish."""

from collections.abc import Callable

import numpy as np

from calliope_ext.solving.benders.loop import BendersLoop, Iterate
from calliope_ext.solving.benders.operating import covering, firm_terms, operate
from calliope_ext.solving.benders.seams import fitted_to_use, joined, mended
from calliope_ext.solving.benders.subproblem import Subproblem
from calliope_ext.solving.matrix.presolve import Presolved
from calliope_ext.solving.matrix.problem import Floats, Ints
from calliope_ext.solving.search import Search

RESIZING_ROUNDS = 30

_PROBE_STRIDE = 7
_WORTHWHILE = 0.03  # of the gap


class Scheduler:
    """Offers the search schedules. `inner` is the form of its problem that was split."""

    def __init__(
        self, search: Search, inner: Presolved, rounds: BendersLoop, precision: float
    ) -> None:
        self.search, self.inner, self.rounds = search, inner, rounds
        self.split, self.precision = rounds.split, precision
        self.best: Floats | None = None
        """The search's best schedule, as the blocks made it."""
        self._polishes = 0
        self._scheduled: list[Floats] = []

    def has_had(self, trial: Iterate) -> bool:
        return any(np.allclose(trial.needs, other) for other in self._scheduled)

    def schedule(self, trial: Iterate) -> Ints:
        """Offer a schedule for a design. Returns the timesteps that show it to have none."""
        self.search.enter("schedule")
        self._scheduled.append(trial.needs)
        blocks = self.split.blocks
        spans = {n: [(0, block.problem.hours.size)] for n, block in enumerate(blocks)}
        answers = operate(self.rounds, trial, spans, self.precision, self._progress(len(spans)))
        if answers is None:
            trial = covering(self.rounds, trial)
            answers = operate(self.rounds, trial, spans, self.precision, self._progress(len(spans)))
        if answers is None:
            return np.zeros(0, dtype=np.intp)
        terms, operations = answers
        x, feasible = self._offer(terms.point, [one.x for one in operations.values()])
        if not feasible and not self.search.over:
            feasible = self.resize(x)
        undersized = [blocks[n].first + one.undersized for n, one in operations.items()]
        return np.concatenate(undersized)[: 0 if feasible else None]

    def resize(self, x: Floats) -> bool:
        """Offer the best design, levels and budgets for the on/off of `x`. False if none."""
        self.search.enter("resize")
        split, rounds = self.split, self.rounds
        if split.problem.switches.size:
            held = {n: (x[block.columns],) for n, block in enumerate(split.blocks)}
            rounds.workers.ask(Subproblem.hold, held)
            rounds = BendersLoop(
                split, rounds.workers, rounds.prices, self.search.report, held=True
            )
        box = split.master.fixed(split.master.purchases, x[split.shared])
        trial = rounds.converge(
            box, x[split.shared], lambda _: self.precision / 2, rounds=RESIZING_ROUNDS
        )
        return self._flows(rounds, trial) or self._flows(rounds, trial and rounds.firm(box))

    def polish(self) -> bool:
        """Schedule the best design again in other windows, if a few blocks show that it pays."""
        if self.best is None:
            return False
        search, split, x = self.search, self.split, self.best
        search.enter("polish")
        self._polishes += 1
        blocks, before = split.blocks, search.objective
        terms = firm_terms(split, x[split.shared], self.rounds.prices)
        parts = [x[block.columns] for block in blocks]
        share = self.precision / len(blocks)
        # More time buys next to nothing if it neither meets the gap nor closes a good part of it.
        worthwhile = min(search.cutoff - search.bound, _WORTHWHILE * (before - search.bound))
        probes = range(0, len(blocks), _PROBE_STRIDE)
        for numbers in (probes, [n for n in range(len(blocks)) if n not in probes]):
            asked = {
                n: (terms.of(blocks[n].shared), parts[n], self._polishes, share) for n in numbers
            }
            gain = 0.0
            for n, new in self.rounds.workers.ask(
                Subproblem.polish, asked, self._progress(len(asked))
            ).items():
                if new is not None:
                    gain += blocks[n].problem.objective(parts[n]) - blocks[n].problem.objective(new)
                    parts[n] = new
            if gain * len(blocks) < worthwhile * len(asked):
                break
        self._offer(terms.point, parts)
        return before - search.objective > max(worthwhile, search.noise)

    def _flows(self, rounds: BendersLoop, trial: Iterate | None) -> bool:
        if trial is None:
            return False
        terms = firm_terms(self.split, trial.needs, rounds.prices)
        asked = {n: (terms.of(block.shared),) for n, block in enumerate(self.split.blocks)}
        parts = list(rounds.workers.ask(Subproblem.flows, asked).values())
        return all(part is not None for part in parts) and self._offer(terms.point, parts)[1]

    def _offer(self, point: Floats, parts: list[Floats]) -> tuple[Floats, bool]:
        """The parts as one, and whether that is a schedule."""
        split, search = self.split, self.search
        x = joined(split, point, parts)
        x[: split.width] = mended(self.inner.problem, split, x[: split.width])
        checked = fitted_to_use(search.problem, self.inner.postsolve(x[: split.width]))
        if checked is not None and search.problem.objective(checked) < search.objective:
            self.best = x
            search.update_incumbent(checked)
        return x, checked is not None

    def _progress(self, count: int) -> Callable[[int], None]:
        name = "week" if self.split.blocks[0].problem.hours.sum() == 168 else "block"
        return lambda done: self.search.report(f"{name} {done} of {count}")
