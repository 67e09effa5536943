"""Other ways to fill a budget, where single purchases are so large that a greedy choice can be far off."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from netres.core.arrays import Index, coarse
from netres.retrofit.choices import NONE
from netres.retrofit.measures import WITHIN
from netres.retrofit.optimiser.knapsack import Knapsack, Room

_LARGE = 0.02  # a purchase is large if it takes this share of the budget
_MOST_CHANGES = 10  # to buy, and as many to give up
_TINY = 1e-30


@dataclass(frozen=True)
class _Change:
    sites: Index
    option: int  # NONE to give them up
    gain: float


def _changes(knapsack: Knapsack, held: Index, room: Room, chains: list[Index]) -> list[_Change]:
    """The best large purchases that are not made, and the worst that are. `chains` were bought as wholes."""
    sites, budget = len(held), room.budget if room.budget < np.inf else knapsack.spent(held)
    owner, member = knapsack.sites.owner, knapsack.sites.member
    options = np.arange(knapsack.price.shape[1])
    shut = knapsack.sites.sums(1.0 * ~room.offered) > 0
    is_new = knapsack.sites.sums(1.0 * (held[:, None] != options)) > 0
    large = (knapsack.price >= _LARGE * budget) & (knapsack.price <= room.budget * WITHIN)
    row, option = np.nonzero(large & is_new & ~shut & (knapsack.gain > 0))
    best = np.argsort(-coarse(knapsack.ratio[row, option]), kind="stable")[:_MOST_CHANGES]
    buying = [
        _Change(member[owner == row[k]], option[k], knapsack.gain[row[k], option[k]]) for k in best.tolist()
    ]
    own = np.flatnonzero((held != NONE) & (room.floor == NONE))
    own = own[large[:sites][own, held[own]]]
    worst = own[np.argsort(coarse(knapsack.ratio[own, held[own]]), kind="stable")][:_MOST_CHANGES]
    whole = [c for c in chains if (held[c] != NONE).all() and (room.floor[c] == NONE).all()][-_MOST_CHANGES:]
    return buying + [_Change(given_up, NONE, 0.0) for given_up in (*whole, *worst[:, None])]


def _refilled(knapsack: Knapsack, room: Room, changes: tuple[_Change, ...]) -> tuple[Index, float] | None:
    """The greedy choice once these changes are made, and its expected gain; or None if they clash."""
    start, touched, gain = room.floor.copy(), np.concatenate([change.sites for change in changes]), 0.0
    for change in changes:
        start[change.sites], gain = change.option, gain + change.gain
    spent = knapsack.spent(start)
    if len(np.unique(touched)) < len(touched) or spent > room.budget * WITHIN:
        return None
    packed = knapsack.pack(room.without(touched), start)
    return packed.held, packed.gain + gain - room.least_ratio * (spent - knapsack.spent(room.floor))


def alternatives(
    knapsack: Knapsack, held: Index, room: Room, chains: list[Index], together: int
) -> list[tuple[Index, float]]:
    """Distinct choices with their expected gains: the greedy one, and that after one change or `together`.

    Those with fewer changes come first, and then the most promising.
    """
    changes, greedy = _changes(knapsack, held, room, chains), knapsack.pack(room)
    found = [(greedy.held, greedy.gain)]
    for count in range(1, together + 1):
        refilled = (_refilled(knapsack, room, some) for some in combinations(changes, count))
        found += sorted(filter(None, refilled), key=lambda own: -float(coarse(np.array(own[1] + _TINY))))
    distinct: dict[bytes, tuple[Index, float]] = {}
    for own in found:
        distinct.setdefault(own[0].tobytes(), own)
    return list(distinct.values())
