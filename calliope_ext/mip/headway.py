"""The rule by which a search without a time limit ends short of its gap."""

import numpy as np

from calliope_ext.mip.settings import Settings


class Headway:
    """How much of the gap some work has closed, step by step."""

    def __init__(self) -> None:
        self._work, self._gain = [0.0], [0.0]

    @property
    def work(self) -> float:
        """All the work so far, in the seconds of `Clock.work`."""
        return self._work[-1]

    def note(self, work: float, gain: float) -> None:
        """Record a step that took this much work and closed this much of the gap."""
        self._work.append(self._work[-1] + work)
        self._gain.append(self._gain[-1] + gain)

    def recent_gain(self) -> float:
        """What the last third of the work has closed."""
        return float(self._gain[-1] - np.interp(2 * self.work / 3, self._work, self._gain))

    def has_tailed_off(self, left: float, settings: Settings, in_sight: float = 0.0) -> bool:
        """Whether closing what is `left` of the gap would take hours at the recent rate.

        `in_sight` is a gain that more work is sure to bring.
        """
        if self.work <= settings.tail_work:
            return False
        return max(self.recent_gain(), in_sight) < settings.tail_gain * left
