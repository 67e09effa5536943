"""Drawing trials: for each, a state to add damage to, and damage on its set given that there is some."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core.arrays import GOLDEN_STEP, Index, Mask, Matrix, Vector, blocks, offsets, spans
from netres.damage.states import DamageSet, given_damage
from netres.retrofit.choices import Sets
from netres.retrofit.gains.base import BREAK, KINDS, LEAK, Gains, known_gains
from netres.retrofit.problem import DesignStates, RetrofitProblem, breaks_and_leaks

_BATCHES, _LEAST_BATCH = 200, 8  # trials are spread over about this many states
_BREAK_TRIALS = 0.75  # the share of trials that are breaks: they are rarer than leaks, but do far more harm
# Even sequences that are out of step with the golden one, and with each other.
_SILVER_STEP, _BRONZE_STEP, _ROOT_THREE_STEP = 0.414214, 0.302776, 0.732051
_LEAST_WEIGHT = 0.02  # a trial on a map that hardly touches its set is not worth solving
_MOST_REPAIRS = 40  # of each kind in a trial
_LEAST_SHARE = 0.05  # an option that avoids less of the damage is taken to avoid harm in proportion
_MAP_VALUES = 2_000_000
_TINY = 1e-300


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
    share: Matrix  # trials × options: of its set's damage of that kind, which the option avoids
    kind: Index
    weight: Vector
    untried: Gains

    def gains(self, harm: Vector) -> Gains:
        """From each case's harm, which is NaN if it was not solved."""
        whole = harm[self.whole, None]
        found = np.where(
            self.left < 0, whole, (whole - harm[self.left]) / np.maximum(self.share, _LEAST_SHARE)
        )
        solved = np.isfinite(found).all(axis=1)
        cell, weight = (self.set[self.whole] * len(KINDS) + self.kind)[solved], self.weight[solved]

        def summed(values: Matrix) -> Matrix:
            sets = len(self.untried.known)
            each = [np.bincount(cell, weight * own, sets * len(KINDS)) for own in values[solved].T]
            return np.array(each, dtype=float).reshape(-1, sets, len(KINDS)).transpose(1, 0, 2)

        return replace(
            self.untried, weight=summed(np.ones_like(whole)), harm=summed(found), square=summed(found**2)
        )


def _chances(counts: Matrix) -> Matrix:
    """From the mean breaks and leaks: the chance of a break, and that of leaks alone."""
    return np.array([-np.expm1(-counts[BREAK]), np.exp(-counts[BREAK]) * -np.expm1(-counts[LEAK])])


def _exposure(
    problem: RetrofitProblem, design: DesignStates, map_rate: Vector, sets: Sets, options: int
) -> tuple[Matrix, Matrix]:
    """Sets × kinds: the rate of such damage. Sets × options × kinds: the share of it that is avoided."""
    pipes, own = sets.renumbered()
    member, rate = own.matrix(len(pipes)), np.zeros((len(KINDS), len(sets)))
    mean = np.zeros((1 + options, len(KINDS), len(pipes)))
    for maps in blocks(np.flatnonzero(map_rate), max(_MAP_VALUES // max(len(pipes), 1), 1)):
        counts = [breaks_and_leaks(case[:, maps[:, None], pipes]) for case in design.means[: 1 + options]]
        rate += np.einsum("ksm,m->ks", _chances(np.array([member @ c.T for c in counts[0]])), map_rate[maps])
        mean[: len(counts)] += np.einsum("ckmp,m->ckp", counts, map_rate[maps])
    mean[:, LEAK] *= problem.leak_scale[: 1 + options, pipes]
    today, *after = (member @ case.T for case in mean)
    share = [(today - case) / np.maximum(today, _TINY) for case in after]
    return rate.T, np.stack(share, axis=1)


def _schedule(
    trials: Index, together: int, chance: Vector, severity: Vector, rng: np.random.Generator
) -> tuple[Index, Vector, Index, Index, Index]:
    """Each batch's state and level; then each trial's batch, set and pass.

    Each pass over the sets draws from its own stratum of severity and of time, so a set's trials span them.
    """
    own, turn = np.repeat(np.arange(len(trials)), trials), spans(0 * trials, trials)
    order, passes = np.lexsort((rng.random(len(own)), turn)), max(trials.max(initial=0), 1)
    own, turn, in_pass = own[order], turn[order], np.bincount(turn)
    opens = spans(0 * in_pass, in_pass) % int(np.clip(len(own) // _BATCHES, _LEAST_BATCH, together)) == 0
    of_pass = turn[opens]
    level, time = (
        (rng.random() + step * of_pass + rng.random(len(of_pass)) / passes) % 1
        for step in (GOLDEN_STEP, _ROOT_THREE_STEP)
    )
    order = np.argsort(severity, kind="stable")
    order = order[chance[order] > 0]
    state = order[np.minimum(np.searchsorted(np.cumsum(chance[order]), level), len(order) - 1)]
    return state, time, np.cumsum(opens) - 1, own, turn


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
    for which in KINDS:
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
    """`trials` is how many each set gets, and `together` the most that share a state."""
    design = problem.search_states
    rate, severity = backgrounds.rate, design.repairs[backgrounds.row] + _TINY**0.5
    chance = rate * severity / (rate @ severity)
    map_rate = np.bincount(backgrounds.row, rate, len(design.repairs))
    exposure, share = _exposure(problem, design, map_rate, sets, options)
    state, time, batch, own, of_pass = _schedule(
        trials * exposure.any(axis=1), together, chance, severity, rng
    )
    kind_level, level = ((rng.random(len(sets))[own] + s * of_pass) % 1 for s in (_SILVER_STEP, _BRONZE_STEP))
    kind = np.where(kind_level < (_BREAK_TRIALS if problem.leaks_matter else 1), BREAK, LEAK)

    def counts_on(rows: Index) -> tuple[Sets, Index, Matrix, Matrix]:
        pipes = sets.take(own[rows])
        maps = backgrounds.row[state[batch[rows]]][pipes.owner]
        counts = breaks_and_leaks(design.means[0][:, maps, pipes.member])
        return pipes, maps, counts, np.array([np.bincount(pipes.owner, c, len(rows)) for c in counts], float)

    every = np.arange(len(own))
    weight = _chances(counts_on(every)[3])[kind, every] / np.maximum(exposure[own, kind], _TINY)
    weight *= rate[state[batch]] / chance[state[batch]]
    rows = np.flatnonzero(weight > _LEAST_WEIGHT)
    pipes, maps, counts, total = counts_on(rows)
    trial, place, broken, position = _repairs(pipes, counts, total, kind[rows], level[rows], rng)
    pipe = pipes.member[place]
    kept = _left_by_options(design, maps[place], pipe, broken, options, rng)
    of_case, case, entry, left = _cases(trial, len(rows), kept)
    of_trials = share[own[rows], :, kind[rows]]
    position = np.abs(problem.damage.from_end[pipe] - position)
    area_m2 = problem.damage.today.leaks.mean_area_m2[pipe] * ~broken
    return Trials(
        batch_state=state,
        batch_level=time,
        batch=batch[rows][of_case],
        set=own[rows][of_case],
        damage=given_damage(len(of_case), case, pipe[entry], area_m2[entry], broken[entry], position[entry]),
        whole=np.searchsorted(of_case, np.arange(len(rows))),
        left=np.where(of_trials < _LEAST_SHARE, -1, left),
        share=of_trials,
        kind=kind[rows],
        weight=weight[rows],
        untried=replace(known_gains(np.zeros((len(sets), options))), avoided=exposure[:, None, :] * share),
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
