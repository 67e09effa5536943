"""Drawing trials: for each, a state to add damage to, and damage on its set given that there is some."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netres.core.arrays import GOLDEN_STEP, Index, Mask, Matrix, Vector, blocks, offsets, spans
from netres.damage.states import DamageSet, given_damage
from netres.retrofit.choices import Sets
from netres.retrofit.gains.base import BREAK, KINDS, LEAK, Gains
from netres.retrofit.problem import DesignStates, RetrofitProblem, breaks_and_leaks

_BATCHES, _BATCH_SIZES = 200, (8, 96)  # trials are spread over about this many states,
_FEWEST_BATCHES = 25  # or as few as this, where a state is dear to set up
_BREAK_TRIALS = 0.75  # the share of trials that are breaks: they are rarer than leaks, but do far more harm
# Even sequences that are out of step with the golden one, and with each other.
_SILVER_STEP, _BRONZE_STEP, _ROOT_THREE_STEP = 0.414214, 0.302776, 0.732051
_LEAST_WEIGHT = 0.02  # a trial on a map that hardly touches its set is not worth solving
_MOST_REPAIRS = 40  # of each kind in a trial
_LEAST_SHARE = 0.05  # an option that avoids less of the damage is taken to avoid harm in proportion
_MAP_VALUES = 2_000_000
_TINY = 1e-150


@dataclass(frozen=True)
class Backgrounds:
    """The states that trials add damage to."""

    rate: Vector
    row: Index  # its map's place in the design


@dataclass(frozen=True)
class Trials:
    """A case is a trial's damage, or what an option would leave of it. Cases are in order of batch."""

    batch_state: Index
    batch_level: Vector  # a uniform number for each batch, for its time
    batch: Index  # per case, as are the next two
    set: Index
    damage: DamageSet
    whole: Index  # per trial: its case
    left: Index  # trials × options: the case of what is left, or -1 if harm falls in proportion
    weight: Vector  # per trial: the rate that it stands for
    chances: Matrix  # sets × kinds: the rate of a break, and of leaks alone

    def gains(self, harm: Vector, kind: Index, amount: Matrix, whole: Matrix, share: Matrix) -> Gains:
        """The mean harm for an amount of damage, times the amount that is known to be avoided.

        Each case has a `harm` (NaN if it was not solved), the `kind` of damage that it is put down to, and an
        `amount` of each kind. `whole` is sets × kinds: the expected amounts. `share` is sets × options ×
        kinds: how much of those each option avoids.
        """
        own, kind, found = self.set[self.whole], kind[self.whole], harm[self.whole, None]
        avoided = share[own, :, kind]
        apart = (self.left >= 0) & (avoided >= _LEAST_SHARE)
        found = np.where(apart, (found - harm[self.left]) / np.maximum(avoided, _LEAST_SHARE), found)
        solved = np.isfinite(found).all(axis=1)
        rate = (self.weight * solved)[:, None] / np.where(whole > 0, whole, np.inf)[own]
        weight = rate * amount[self.whole]
        usual = weight.sum(axis=0) / np.maximum(np.count_nonzero(weight, axis=0), 1) + _TINY
        weight, rate = weight[:, None, :] / usual, rate / usual
        harms = np.nan_to_num(found)[:, :, None] * (rate * (kind[:, None] == KINDS))[:, None, :]
        of_sets = csr_array((np.ones(len(own)), (own, np.arange(len(own)))), shape=(len(whole), len(own)))
        weights, harms, squares = (
            (of_sets @ values.reshape(len(own), values.shape[1] * len(KINDS))).reshape(
                len(whole), -1, len(KINDS)
            )
            for values in (weight, harms, harms**2 / np.where(weight > 0, weight, 1))
        )
        return Gains(np.zeros((*share.shape[:2], 1)), whole[:, None, :] * share, weights, harms, squares)


def _chances(counts: Matrix) -> Matrix:
    """From the mean breaks and leaks: the chance of a break, and that of leaks alone."""
    return np.array([-np.expm1(-counts[BREAK]), np.exp(-counts[BREAK]) * -np.expm1(-counts[LEAK])])


def _rates(design: DesignStates, map_rate: Vector, sets: Sets) -> Matrix:
    """Sets × kinds: those chances, summed over the maps."""
    pipes, own = sets.renumbered()
    member, rate = own.matrix(len(pipes)), np.zeros((len(sets), len(KINDS)))
    for maps in blocks(np.flatnonzero(map_rate), max(_MAP_VALUES // max(len(pipes), 1), 1)):
        counts = np.array(
            [member @ own.T for own in breaks_and_leaks(design.means[0][:, maps[:, None], pipes])]
        )
        rate[:, [BREAK, LEAK]] += np.einsum("ksm,m->sk", _chances(counts), map_rate[maps])
    return rate


def shares_avoided(problem: RetrofitProblem, sets: Sets, amounts: Matrix) -> Matrix:
    """Sets × options × kinds, from amounts of damage that are pipes × (today, then each option) × kinds."""
    amounts = amounts.copy()
    amounts[:, :, LEAK] *= problem.leak_scale[: amounts.shape[1]].T
    summed = sets.sums(amounts.reshape(len(amounts), -1)).reshape(len(sets), -1, len(KINDS))
    return (summed[:, :1] - summed[:, 1:]) / np.maximum(summed[:, :1], _TINY)


def _schedule(
    trials: Index, together: int, chance: Vector, severity: Vector, rng: np.random.Generator
) -> tuple[Index, Vector, Index, Index, Index]:
    """Each batch's state and level; then each trial's batch, its set, and its turn in that set.

    The batches are the cells of a grid of severity and time, over which each set's trials are spread evenly.
    """
    own, turn = np.repeat(np.arange(len(trials)), trials), spans(0 * trials, trials)
    # A set's trials on one state share that state's luck, so few sets get small batches.
    size = np.clip(min(len(own) / _BATCHES, int(np.count_nonzero(trials))), *_BATCH_SIZES)
    size = max(size, min(together, len(own) / _FEWEST_BATCHES))
    side = max(round(np.sqrt(len(own) / size)), 1)
    row, column = (
        ((rng.random(len(trials))[own] + step * turn) % 1 * side).astype(np.int64)
        for step in (GOLDEN_STEP, _ROOT_THREE_STEP)
    )
    # The cells of a row have its finer strata in a random order, and so do those of a column.
    finer = rng.random((2, side, side)).argsort(axis=2) + rng.random((2, side, side))
    level, time = (np.arange(side)[:, None] + finer / side) / side
    order = np.argsort(severity, kind="stable")
    order = order[chance[order] > 0]
    state = order[np.minimum(np.searchsorted(np.cumsum(chance[order]), level.ravel()), len(order) - 1)]
    by_batch = np.argsort(batch := row * side + column, kind="stable")
    return state, time.T.ravel(), batch[by_batch], own[by_batch], turn[by_batch]


def _repairs(
    pipes: Sets, counts: Matrix, total: Matrix, kind: Index, level: Vector, rng: np.random.Generator
) -> tuple[Index, Index, Mask, Vector]:
    """Each repair's trial, its place among that trial's `pipes`, whether it is a break, and its position.

    A trial has at least one repair of its kind, and a trial of leaks has no break. Think of repairs as
    arriving over a time from 0 to 1: after the first, the rest come as usual in the time that is left.
    """
    trial = np.arange(len(kind))
    own = total[kind, trial]
    first = -np.log1p(rng.random(len(kind)) * np.expm1(-own)) / own
    mean = total * (kind == BREAK)
    mean[kind, trial] = own * (1 - first)
    more = rng.poisson(np.minimum(mean, _MOST_REPAIRS))
    of_kind, of_trial = (np.repeat(index.ravel(), more.ravel()) for index in np.indices(more.shape))
    of_kind, of_trial = np.append(kind, of_kind), np.append(trial, of_trial)
    along = np.append(level, rng.random(more.sum()))
    place, position = np.zeros(len(along), dtype=np.int64), along.copy()
    for which in (BREAK, LEAK):
        share, rows = counts[which] / np.maximum(total[which], _TINY)[pipes.owner], of_kind == which
        running, (low, high) = (
            np.append(0, np.cumsum(share)),
            pipes.start[[of_trial[rows], of_trial[rows] + 1]],
        )
        target = running[low] + along[rows]
        place[rows] = at = np.clip(np.searchsorted(running, target, side="right") - 1, low, high - 1)
        position[rows] = np.clip((target - running[at]) / np.maximum(share[at], _TINY), 0, 1)
    return of_trial, place, of_kind == BREAK, position


def draw_trials(
    problem: RetrofitProblem,
    backgrounds: Backgrounds,
    sets: Sets,
    trials: Index,
    options: int,
    together: int,
    rng: np.random.Generator,
) -> Trials:
    """`trials` is how many each set gets, and `together` how many should share a state."""
    design = problem.search_states
    rate, severity = backgrounds.rate, design.repairs[backgrounds.row] + _TINY
    chance = rate * severity / (rate @ severity)
    map_rate = np.bincount(backgrounds.row, rate, len(design.repairs))
    rates = _rates(design, map_rate, sets)
    state, time, batch, own, turn = _schedule(trials * rates.any(axis=1), together, chance, severity, rng)
    kind_level, level = ((rng.random(len(sets))[own] + s * turn) % 1 for s in (_SILVER_STEP, _BRONZE_STEP))
    of_breaks = _BREAK_TRIALS if problem.leaks_matter else 1.0
    kind = np.where(kind_level < of_breaks, BREAK, LEAK)

    def counts_on(rows: Index) -> tuple[Sets, Index, Matrix, Matrix]:
        pipes = sets.take(own[rows])
        maps = backgrounds.row[state[batch[rows]]][pipes.owner]
        counts = breaks_and_leaks(design.means[0][:, maps, pipes.member])
        return pipes, maps, counts, np.array([np.bincount(pipes.owner, c, len(rows)) for c in counts], float)

    every = np.arange(len(own))
    weight = _chances(counts_on(every)[3])[kind, every] * rate[state[batch]] / chance[state[batch]]
    rows = np.flatnonzero(weight > _LEAST_WEIGHT * rates[own, kind])
    pipes, maps, counts, total = counts_on(rows)
    trial, place, broken, position = _repairs(pipes, counts, total, kind[rows], level[rows], rng)
    pipe = pipes.member[place]
    kept = _left_by_options(design, maps[place], pipe, broken, options, rng)
    of_case, case, entry, left = _cases(trial, len(rows), kept)
    position = np.abs(problem.damage.from_end[pipe] - position)
    area_m2 = problem.damage.today.leaks.mean_area_m2[pipe] * ~broken
    return Trials(
        batch_state=state,
        batch_level=time,
        batch=batch[rows][of_case],
        set=own[rows][of_case],
        damage=given_damage(len(of_case), case, pipe[entry], area_m2[entry], broken[entry], position[entry]),
        whole=np.searchsorted(of_case, np.arange(len(rows))),
        left=left,
        weight=(weight / np.where(kind == BREAK, of_breaks, 1 - of_breaks))[rows],
        chances=rates,
    )


def _left_by_options(
    design: DesignStates, row: Index, pipe: Index, broken: Mask, options: int, rng: np.random.Generator
) -> Mask:
    """Repairs × options: whether the new pipe would need it too. It has no columns if none would."""
    cell = (np.where(broken, BREAK, LEAK), np.arange(len(pipe)))
    today, *after = (breaks_and_leaks(mean[:, row, pipe])[cell] for mean in design.means[: 1 + options])
    return (rng.random(len(pipe)) * today < np.array(after).reshape(len(after), len(pipe))).T


def _cases(trial: Index, trials: int, kept: Mask) -> tuple[Index, Index, Index, Index]:
    """Each case's trial; each entry's case and repair; and for each trial and option, the case that is left.

    A trial with several repairs has a further case for each option, since its harm need not be their sum.
    """
    options = kept.shape[1]
    several = (np.bincount(trial, minlength=trials) > 1) & (options > 0)
    count = 1 + options * several
    first = offsets(count)[:-1]
    repair, option = np.nonzero(kept & several[trial, None])
    case, entry = (
        np.append(first[trial], first[trial[repair]] + 1 + option),
        np.append(np.arange(len(trial)), repair),
    )
    left = np.where(several[:, None], first[:, None] + 1 + np.arange(max(options, 1)), -1)
    return np.repeat(np.arange(trials), count), case, entry, left
