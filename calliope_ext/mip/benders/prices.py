"""What a block pays for departing from the master's point.

Any price leaves the blocks a relaxation, and one above a column's worth leaves it exact. A price
far above that makes every cut a cliff, along which the master needs many rounds to feel its way.
"""

import numpy as np

from calliope_ext.mip.benders.partition import Partition
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.mip.settings import Settings


def firm_prices(partition: Partition, settings: Settings) -> Floats:
    """More than the dearest thing that a departure could buy, so that a block makes none."""
    whole = partition.problem
    dearest = abs(whole.prices[~whole.integer]).max(initial=1.0)
    return settings.departure_price * np.maximum(dearest, abs(partition.master.cost))


def fair_prices(partition: Partition, settings: Settings) -> Floats:
    """A little more than each column is likely to be worth; infinite where nothing says.

    At an optimum, a size is worth its price to all blocks together, and so no more to one. A level
    or a budget is worth about the dearest flow, and a start its own price.
    """
    whole, master = partition.problem, partition.master
    dearest_flow = abs(whole.prices[~whole.design & ~whole.integer]).max(initial=0.0)
    worth = np.where(partition.design, abs(master.size_prices), dearest_flow)
    prices = np.where(worth > 0, settings.fair_margin * worth, np.inf)
    return np.where(np.isnan(partition.start_prices), prices, partition.start_prices)
