"""The numbers that steer the solver's search, each with its reason.

None of them can make a bound false or a schedule infeasible: they decide where the effort goes.
Judge a change with `benchmarks/suite.py`. Tolerances of arithmetic, and factors that only one
step uses, stay beside their code.

Turnover is costs plus revenues. Work is in the deterministic seconds of `Clock.work`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """A solve takes these from `SolveOptions.settings`."""

    # Both routes.
    precision: float = 2e-4
    """Of the turnover: a smaller gain is not worth another pass over the schedule."""
    close_gap: float = 0.01
    """Inside this gap, a better design is not worth a search that the user did not ask for."""
    report_seconds: float = 0.25
    """Between reports of a rising bound, which would otherwise flood the trace."""
    large_entries: int = 100_000
    """With more matrix entries, one LP takes many seconds."""
    cheap_share: float = 0.002
    """Of the turnover: a capacity that costs less does not shape the design."""
    negligible_share: float = 1e-5
    """Of the turnover: a bound can do without the price of a limit that costs less."""
    tail_work: float = 150.0
    tail_gain: float = 0.1
    """Without a time limit, a proof ends after `tail_work` if the last third of its work closed
    less than this share of what is left, since the rest would take hours."""

    # Taking turns.
    idle_share: float = 0.3
    good_gain: float = 0.1
    """A side that has lately closed `good_gain` of the gap, or has that in sight, gets a full share
    of the work. One that has closed nothing gets `idle_share`: its next step may still pay."""
    idle_polish: float = 0.1
    """The same for the polish, each of whose passes gains less than the last."""
    extra_work: float = 1.0
    real_gain: float = 0.005
    """Inside the gap, the search ends once it has not saved `real_gain` of the cost in `extra_work`
    for each further `close_gap`. It gains about a tenth of what is left, so it must be short."""

    # Cuts and branching.
    pool_cuts: int = 12
    """For each on/off decision. Older cuts are seldom violated again, and would fill the memory."""
    separation_rows: int = 200
    """That a cut may rest on. With all of a timestep's, time would grow with the nodes squared."""
    solved_share: float = 0.2
    """Of the LPs that seek cuts. The others borrow multipliers, for about the same lift."""
    first_cut_rounds: int = 3
    """These only pin on/off down, so their gain says nothing of the next round's."""
    round_gain: float = 0.02
    """Of a node's gap: after a round of cuts that gains less, branching gains more."""
    split_gain: float = 0.015
    """Of a node's gap: a split that would gain less only doubles the work."""
    new_cuts: float = 2.5
    """A split gains about this many times what the duals say, since it also allows new cuts."""
    split_edge: float = 0.15
    """A split stays this share inside a range, so that no child is a sliver."""
    split_leap: float = 3.0
    """A value that a lower limit pushes along is passed by up to this factor."""
    max_depth: int = 20
    """Splits of a node, after which the rest of its gap is in the schedule, not in the design."""
    worth_tightening: float = 0.75
    """A range that bound tightening cannot bring to this share is not worth solving again."""
    large_purchase: float = 1e-3
    """Of the turnover: a purchase that costs more is branched on before any cut is made."""

    # Primal heuristics.
    dive_steps: int = 6
    """Timesteps that one warm LP makes whole: more slow each LP, fewer repeat the set-up."""
    dive_lps: int = 60
    """For one timestep. They settle a dozen integers; more are made whole greedily."""
    usual_rise: float = 2.0
    """Times what whole integers have lately added: a greedy dive accepts that without branching."""
    margin_steps: int = 4
    """Flows are free this far on each side of a window, so that stores can adapt to it."""
    window_integers: int = 20
    """HiGHS solves a window of as many in hundredths of a second, and a day in tens of seconds."""
    group_integers: int = 60
    """A window that a minimum time makes long frees only as many units as give this many."""
    window_nodes: int = 300
    """A window that needs more has little left to gain."""
    trust_widths: tuple[float, ...] = (0.25, 0.15, 0.0)
    """How far capacities may move in each trust region. Cuts see part load only in a narrow one."""
    trust_rounds: int = 2
    """Of cuts in each trust region, which steer the design and need prove nothing."""
    move_sizes: tuple[float, ...] = (0.2, 0.4, 0.1)
    """Relative changes of a capacity: the likeliest first, then one that leaves a local optimum."""
    scan_shares: tuple[float, ...] = (0.7, 0.5, 0.35, 0.25, 0.12, 0.0, 1.0)
    """Of a carrier's largest unit: a minimum time can hide a good size behind many poor ones."""
    seed_share: float = 0.25
    """An unbuilt unit is tried at this share of its carrier's largest, to serve the low loads."""
    sliver: float = 0.005
    """Of a carrier's largest unit, or of the largest size: less is what rounds leave of a 0."""
    alike: float = 0.02
    """Designs whose sizes differ by less have about the same schedule."""

    # The monolithic route.
    few_switches: int = 100
    """With no more on/off decisions, HiGHS alone usually ends the solve within `few_nodes`."""
    few_nodes: int = 1000
    """Where HiGHS can afford as many nodes, its branching is quicker than splitting boxes."""
    tiny_entries: int = 1000
    """With no more matrix entries, its branching is quicker than cuts too."""
    branching_entries: float = 2e5
    """A node's first sub-MIP gets (this / its matrix entries)² nodes: a few seconds' worth."""
    node_growth: int = 20
    """Each later sub-MIP of a node gets this many times more, so repeated work stays small."""
    sub_mip_turns: int = 3
    """After these, a node's sub-MIP has no limit, so that the search is complete."""
    hopeless_nodes: int = 100
    """With fewer, branching cannot close a node, and its sub-MIP runs for HiGHS's cuts alone."""
    stall_rounds: int = 8
    stall_share: float = 0.25
    """Those cuts have stalled when `stall_rounds` gain less than this share of the node's gap."""
    purchase_lps: int = 300
    """After as many LPs, HiGHS's own search settles the remaining purchases sooner."""
    slow_branching: float = 30.0
    """The first LP's work times the large purchases. With more, slope scaling gives a design long
    before branching does."""
    slope_rounds: int = 8
    """Of slope scaling, whose choice has mostly settled by then."""
    repairs: int = 6
    """Designs that get stuck before HiGHS is left to find a first schedule, which takes longer."""
    design_time: float = 0.4
    """Of the time left: after that the first design is dived for, so that it can be scheduled."""
    wild_gap: float = 0.25
    """Of the turnover: with a wider first gap, the units' ranges are scanned before all else."""

    # The Benders route.
    block_hours: float = 168.0
    block_steps: int = 168
    """A block is at least a week and this many timesteps, which leaves few boundaries,"""
    block_rows: int = 20_000
    """unless it would have more rows, since an LP's time grows much faster than its size."""
    block_reaches: int = 4
    """It is always this many minimum times long, so that its ends are a small part of it."""
    fewest_blocks: float = 3.5
    """With fewer, one LP is quicker than Benders' rounds."""
    monolithic_rows: int = 80_000
    """With no more rows, the rest of a time limit goes to that route, which is complete."""
    warm_rows: int = 150_000
    """A larger problem's LPs keep only their bases between rounds, in a tenth of the memory."""
    departure_price: float = 6.0
    """Times the dearest price: what a departure costs where a block is not to make one."""
    fair_margin: float = 1.7
    """Times a column's likely worth: what a departure costs at first in the rounds."""
    first_separations: int = 2
    """As `first_cut_rounds`, in each block before the master hears of any."""
    price_growth: float = 8.0
    """For a departure that an optimum still leans on."""
    strides: tuple[float, float] = (0.1, 0.5)
    stride_growth: float = 1.6
    """A round goes between these shares of the way to the master's optimum: further after a gain,
    and less far after none. With many sizes, long strides mostly land on poor points."""
    start_share: float = 0.003
    """Of the turnover: starts that may cost more at block boundaries get columns in the master."""
    first_design_rounds: int = 30
    """If no node is solved by then, the best point so far is scheduled all the same."""
    rough_precision: float = 0.02
    """Of the turnover: however wide the gap, a node's LP is solved to within this."""
    stuck_rounds: int = 200
    """A node whose LP has not converged in as many rounds is held up by rounding."""
    benders_round_gain: float = 0.05
    """As `round_gain`, for rounds that cost a solve of every block several times over."""
    lagrangian_nodes: int = 20
    """For a block's MILP, whose root node gives most of its bound."""
    designs_before_milps: int = 12
    """A round of those MILPs costs about as much as these designs, which gain more early on."""
    whole_design: int = 4
    """Beside such a round, a design that is judged on all timesteps costs as much as these."""
    resizing_rounds: int = 30
    """With on/off held, few columns can move, and later rounds gain nothing."""
    move_rounds: int = 6
    """After a move, the other sizes need only be roughly right."""
    trust_gap: float = 0.15
    """Of the cost: with a wider first gap, as where revenues cancel costs, trust regions pay for
    their work, which is that of a schedule. Past `scan_gap`, the scan finds a design sooner."""
    region_rounds: int = 4
    """In each of them. The design is then sized again, so it need only be roughly right."""
    sample_days: int = 28
    """Enough for a sample's error to be much the same for two designs."""
    sample_reaches: int = 3
    """A sampled span is this many minimum times long, so that it holds a start and a stop."""
    far_gap: float = 0.05
    """Of the turnover: with a wider gap, the design may be in quite the wrong place."""
    wave_blocks: int = 8
    """Blocks that are tried first: enough to show that a design fails or a polish pays."""
    repair_work: float = 4.0
    """For the MILP of the critical spans, once it has a design. Any operable one will do."""
    easy_switches: int = 1000
    easy_rounds: int = 25
    """A block with no more on/off decisions is tried as one MILP, for this many rounds of cuts.
    Where that works, as it mostly does without a store, it is several times quicker than a dive."""
    boundary_hours: float = 12.0
    """Flows are free this far beside a block boundary, so that a store's daily cycle can shift."""
    boundary_nodes: int = 30
    """For the MILP across a block boundary, which one process solves while the workers wait."""
    scan_gap: float = 0.15
    """Of the turnover: while the gap is wider, the units' ranges are scanned first."""
    wide_range: float = 0.75
    """A unit whose lower limit is under this share of its size can hide its minimum load."""


DEFAULT = Settings()
