"""Other ways to fill a budget, where single purchases are so large that a greedy choice can be far off."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from netres.core.arrays import Index, coarse
from netres.retrofit.choices import NONE
from netres.retrofit.measures import WITHIN
from netres.retrofit.optimiser.knapsack import Knapsack, Room

_LARGE = 0.02  # a purchase is large if it takes this share of the budget
_MOST_CHANGES = 10  # to buy, and as many to give up
_DOUBT = 0.4  # the share by which a gain may be in error


@dataclass(frozen=True)
class _Change:
    sites: Index
    option: int  # NONE to give them up
    gain: float  # that is bought, or given up


@dataclass(frozen=True)
class Alternative:
    held: Index
    gain: float  # as it is expected, beyond that of the room's floor
    stake: float  # the gain of what was changed
    room: Room  # in which those changes stand


def _changes(knapsack: Knapsack, held: Index, room: Room, chains: list[Index]) -> list[_Change]:
    """The best large purchases that are not made, and the worst that are. `chains` may be given up whole."""
    sites, budget = len(held), room.budget if room.budget < np.inf else knapsack.spent(held)
    shut = knapsack.sites.sums(1.0 * ~room.offered) > 0
    is_new = knapsack.sites.sums(1.0 * (held[:, None] != np.arange(knapsack.price.shape[1]))) > 0
    large = (knapsack.price >= _LARGE * budget) & (knapsack.price <= room.budget * WITHIN)
    row, option = np.nonzero(large & is_new & ~shut & (knapsack.gain > 0))
    best = np.argsort(-coarse(knapsack.ratio[row, option]), kind="stable")[:_MOST_CHANGES]
    buying = [_Change(knapsack.sites[row[k]], option[k], knapsack.gain[row[k], option[k]]) for k in best]
    own = np.flatnonzero((held != NONE) & (room.floor == NONE))
    own = own[large[:sites][own, held[own]]]
    worst = own[np.argsort(coarse(knapsack.ratio[own, held[own]]), kind="stable")][:_MOST_CHANGES]
    whole = [c for c in chains if (held[c] != NONE).all() and (room.floor[c] == NONE).all()]
    whole = [c for c in whole if knapsack.price[c, held[c]].sum() >= _LARGE * budget][-_MOST_CHANGES:]
    return buying + [_Change(c, NONE, knapsack.gain[c, held[c]].sum()) for c in (*whole, *worst[:, None])]


def _refilled(knapsack: Knapsack, room: Room, changes: tuple[_Change, ...]) -> Alternative | None:
    """The greedy choice once these changes are made, unless they clash."""
    start, touched = room.floor.copy(), np.concatenate([change.sites for change in changes])
    for change in changes:
        start[change.sites] = change.option
    spent = knapsack.spent(start)
    if len(np.unique(touched)) < len(touched) or spent > room.budget * WITHIN:
        return None
    packed = knapsack.pack(changed := replace(room.without(touched), floor=start))
    gain = packed.gain + sum(change.gain for change in changes if change.option != NONE)
    gain -= room.least_ratio * (spent - knapsack.spent(room.floor))
    return Alternative(packed.held, gain, sum(change.gain for change in changes), changed)


def alternatives(
    knapsack: Knapsack, held: Index, room: Room, chains: list[Index], together: int
) -> list[Alternative]:
    """Distinct choices: the greedy one, and that after one change or up to `together`.

    Those with fewer changes come first. Next are those that could be best, if the gains at stake are wrong.
    """
    changes, greedy = _changes(knapsack, held, room, chains), knapsack.pack(room)
    found = [Alternative(greedy.held, greedy.gain, 0.0, room)]
    for count in range(1, together + 1):
        refilled = filter(None, (_refilled(knapsack, room, some) for some in combinations(changes, count)))
        found += sorted(refilled, key=lambda own: -float(coarse(np.array(own.gain + _DOUBT * own.stake))))
    distinct: dict[bytes, Alternative] = {}
    for own in found:
        distinct.setdefault(own.held.tobytes(), own)
    return list(distinct.values())
