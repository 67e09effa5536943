"""The arrays of hydraulics in time, beside the steady solver's.

Nodes and links are in that solver's order.
"""

from typing import NamedTuple

from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.performance.hydraulics.cuts import Cuts
from netres.performance.hydraulics.native.layout import Model, Solution, Work

LOW_LEVEL, HIGH_LEVEL, TIMER, TIME_OF_DAY, ALWAYS = range(5)  # the first four are EPANET's
TIME, SUPPLIED, TO_FIRES, ESCAPED, SOLVES, ITERATIONS = range(6)  # places in a history's tallies


class Patterns(NamedTuple):
    start: Index  # of each pattern's values
    values: Vector
    step_s: float
    start_s: float
    ends_steps: bool  # or else a step spans several periods, and takes their mean
    use_node: Index  # one entry for each demand of each node
    use_base: Vector
    use_pattern: Index
    head_node: Index
    head_base: Vector
    head_pattern: Index
    speed_link: Index
    speed_pattern: Index


class Tanks(NamedTuple):
    start: Index  # of each tank's table
    head: Vector
    volume: Vector
    overflows: Mask
    port_start: Index  # of each tank's ports; one with a single link has none
    port: Index


class Logic(NamedTuple):
    """Controls and rules. Each matrix is described where it is built."""

    controls: Matrix
    premises: Matrix
    actions: Matrix
    rules: Matrix
    clock_start_s: float
    rule_step_s: float


class Plant(NamedTuple):
    """All that is fixed."""

    patterns: Patterns
    tanks: Tanks
    logic: Logic
    customers: Index
    switched: Index  # the links that patterns, controls and rules act on
    wells: Index
    reservoirs: Index
    segment_of_node: Index
    segment_of_link: Index
    shortest_s: float  # a tank or a control does not end a step sooner than this
    longest_s: float
    level_slack: float  # the share of a tank by which a control may miss its level
    looseness: float


class Running(NamedTuple):
    """All that changes.

    `model` is a history's own copy, whose demands, heads and statuses are the present.
    """

    model: Model
    solution: Solution
    work: Work
    last: Solution  # scratch, to carry the solution across a change of cuts
    volume: Vector  # per tank
    use: Vector  # per node: its demand, without fires
    multiplier: Vector  # per pattern
    tallies: Vector
    cuts: Cuts
    entry_of_cut: Index
    shut: Mask  # per segment
    winner: Index  # scratch for rules, per link
