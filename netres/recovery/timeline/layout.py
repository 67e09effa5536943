"""The arrays of one history. Times are whole seconds after the earthquake, held as floats; never is inf."""

from typing import NamedTuple

from netres.core.arrays import Index, Mask, Matrix, Vector

HOUR_S, DAY_S = 3600.0, 86_400.0
MOST_GAIN, BREAKS_FIRST, LARGEST_FIRST, NEAREST_FIRST = range(4)
ISOLATE, REPAIR, REPLACE = range(3)
NOW, SKIPPED, LAST_EVENT, NEXT_EVENT = range(4)  # places in the ledger's clock
RUNNING, RECOVERED, OUT_OF_TIME, STILL_SHORT = range(4)  # how a history stands


class Crews(NamedTuple):
    """How work is done. It is the same in every state."""

    order: int
    from_s: Vector  # from each of these times, there are so many crews
    number: Index
    start_s: float
    shift_s: float  # of each day, from the start
    grain_s: float  # tasks end at multiples of this
    travel_s_per_m: float
    visible_m3_s: float
    hidden_s: float  # by when all damage has been found
    water_worth: float  # of a flow that is lost, against the same flow not delivered
    bore_worth: float  # of the flow that a main could carry while anyone is short
    customers: Index  # their nodes
    outward: Index  # the nodes, each after the one that feeds it
    feeder: Index  # per node, or -1


class Damage(NamedTuple):
    """One entry for each leak or break, in order of pipe and position."""

    pipe: Index
    position: Vector
    orifice: Vector  # flow in m³/s at 1 m of pressure; at each open end, if it severs
    severs: Mask
    broken: Mask  # it is replaced, and not clamped
    segment: Index  # that must be shut first, or -1
    obvious: Mask
    urgent: Mask
    diameter_m: Vector
    xy_m: Matrix
    tie: Vector  # decides between equal tasks, whatever the order of the rows
    isolation_s: Vector
    work_s: Vector
    below: Index  # the node under which lie those whom it cuts off, or -1
    cut_off_m3_s: Vector  # the mean demand that shutting its segment cuts off
    carried_m3_s: Vector  # the mean demand that it normally feeds


class Events(NamedTuple):
    """When things happen, and how they stand now. Crews fill in a task's end as they take it on."""

    shut_s: Vector  # per entry
    mended_s: Vector
    found: Mask
    back_s: Vector  # per facility: 0 if it never stops
    wrecked: Mask  # per facility: if it is a tank, its water is lost
    fire_node: Index
    fire_m3_s: Vector
    fire_left_m3: Vector
    fire_end_s: Vector
    shut: Mask  # now
    mended: Mask
    out: Mask
    burning: Mask
    changed: Mask  # one flag: whether those four differ from the step before


class Roster(NamedTuple):
    free_s: Vector  # per crew
    xy_m: Matrix
    tasks: Matrix  # rows of crew, task, entry, start and end
    taken: Index  # one number: how many tasks
    lacking: Vector  # scratch, per node and one more


class Seen(NamedTuple):
    """What an engine finds in a step. Flows are in m³/s, or in the unit of a network's demands."""

    lack: Vector  # per customer
    outflow: Vector  # per entry
    fire_flow: Vector
    totals: Vector  # WANTED, DOUBT and STORED


WANTED, DOUBT, STORED = range(3)  # DOUBT is what more may be lacking, in a step that was not solved


class Horizon(NamedTuple):
    """When a history ends. The arrays are by hour, for the undamaged network."""

    end_s: float
    fixed: bool  # run to the end, whatever happens
    steady: bool  # nothing changes between events
    cycle_h: int
    periodic_s: float  # from when the model has no more controls that act only once
    lost: Vector
    stored: Vector


class Ledger(NamedTuple):
    """Volumes for each hour that is simulated. A long wait is not simulated, but repeats earlier hours."""

    clock: Vector
    status: Index  # one number
    wanted: Vector
    lost: Vector
    doubt: Vector
    stored: Vector  # at the start of the hour
    again: Index  # how many more times the cycle that ends before this hour is repeated
    node_lost: Vector  # per customer
    node_lost_before: Vector  # at the start of this cycle
    watched: Index  # customers
    watched_lost: Matrix  # hours × watched
    leaked: Vector  # now, and at the start of this cycle


class Job(NamedTuple):
    crews: Crews
    damage: Damage
    events: Events
    roster: Roster
    seen: Seen
    horizon: Horizon
    ledger: Ledger
