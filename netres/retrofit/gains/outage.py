"""Gains in outage days, from sketches of histories. A history itself costs as much as some hundred trials.

One more leak or break does harm in three ways, which are found apart:

- Its segment is shut until it is mended. That needs no trial.
- It keeps a crew from the tasks behind it, while those go on losing service. That needs none either.
- All the rest: it drains tanks and lowers pressure while it is open, and starves others while it is shut. A
  trial measures that at a drawn moment of a sketched history, if the damage is still waiting then.
"""

from dataclasses import dataclass, replace

import numpy as np

from netres.core import streams
from netres.core.arrays import Index, Mask, Matrix, Vector, blocks, stratified
from netres.damage.states import DamageSet, Sample
from netres.recovery.sketch.outline import Outlines, outline
from netres.recovery.timeline.layout import DAY_S
from netres.retrofit.choices import Choices, Sets
from netres.retrofit.economics import Economics
from netres.retrofit.gains.base import BREAK, KINDS, Gains, Gauge, Valuer
from netres.retrofit.gains.drawing import Backgrounds, Trials, draw_trials
from netres.retrofit.gains.facilities import FacilityValuer
from netres.retrofit.gains.first_moment import tail_focus, within_tail
from netres.retrofit.gains.solving import Cases, probe
from netres.retrofit.problem import InTime, RetrofitProblem, breaks_and_leaks

_OUTLINE_WORK, _MOST_OUTLINES = 2e5, 1000  # pipes × states that are sketched in a round; at least one a map
_VALUES_AT_ONCE = 400_000
_SCALE_WORK, _SCALE_HISTORIES = 1e5, (40, 400)  # pipes × histories that the sketch is scaled to
_SCALES = (0.1, 10.0)
_TINY = 1e-150


@dataclass(frozen=True)
class OutageValuer(Valuer):
    """With `economics`, gains are present values."""

    problem: RetrofitProblem
    choices: Choices
    in_time: InTime
    facilities: FacilityValuer
    scale: float = 1.0  # of histories to sketches
    economics: Economics | None = None

    def _some_states(self, rng: np.random.Generator) -> tuple[Sample, Index]:
        design, pipes = self.problem.search_states, len(self.problem.pipe_order)
        wanted = min(_OUTLINE_WORK / pipes, _MOST_OUTLINES) * self.problem.settings.effort
        rows, rate = design.some_states(wanted, rng)
        return design.sample.take(rows).with_rate(rate), design.row_of_state[rows]

    def _outline(self, states: DamageSet, strong: Mask, powered: Index) -> Outlines:
        sketcher, pipes, runner = (
            self.in_time.sketcher,
            len(self.problem.pipe_order),
            self.problem.assessor.runner,
        )
        unpowered = np.outer(strong, ~np.isin(np.arange(len(sketcher.closures.unpowered_s)), powered))
        return outline(
            sketcher, states, unpowered, lambda moments: probe(sketcher.prober, moments, pipes, runner)[0]
        )

    def gauge(self, held: Index, rng: np.random.Generator) -> "OutageGauge":
        (sample, row), objective = self._some_states(rng), self.problem.objective
        states, strong = self.choices.damage(held, sample), self.in_time.strong_maps[sample.today.map]
        outlines = self._outline(states, strong, self.choices.powered(held))
        days = self.scale * outlines.outage_days + self.facilities.days_in(states, strong, held)
        threshold = objective.threshold(days, states.rate)
        counted = within_tail(days, states.rate, threshold, objective.tail_rate)
        return OutageGauge(self, sample, row, strong, outlines, days, threshold, counted)

    def scaled_to_histories(self) -> "OutageValuer":
        """So that the outage from pipes can be set against money, and against that from facilities."""
        rng = streams.generator(self.problem.seed, "scale")
        states = self._some_states(rng)[0].today
        states, calm = replace(states, failed=states.failed[:, :0]), np.zeros(len(states), dtype=bool)
        sketched = self._outline(states, calm, np.empty(0, dtype=int)).outage_days
        size = np.sum(
            [states.rate * own / (states.rate @ own + _TINY) for own in (sketched, states.count)], axis=0
        )
        if not size.any():
            return self
        order = np.argsort(sketched, kind="stable")
        count = int(np.clip(_SCALE_WORK / len(self.problem.pipe_order), *_SCALE_HISTORIES))
        rows, times = np.unique(order[stratified(size[order], count, rng)], return_counts=True)
        outlook, runner = self.in_time.outlook, self.problem.assessor.runner
        days = outlook.outages(states.take(rows), calm[rows], runner, "Scale of outage").low[:, 0]
        weight = times * states.rate[rows] / size[rows]
        scale = (weight @ days + _TINY) / (weight @ sketched[rows] + _TINY)
        return replace(self, scale=float(np.clip(scale, *_SCALES)))


@dataclass(frozen=True)
class OutageGauge(Gauge):
    valuer: OutageValuer
    sample: Sample
    row: Index  # per state: its map's place in the design
    strong: Mask
    outlines: Outlines
    days: Vector  # in all, with facilities
    threshold: float
    counted: Vector  # the share of each state that is within the objective

    @property
    def _map_rate(self) -> Vector:
        return np.bincount(self.row, self.sample.today.rate * self.counted)

    def of_pipes(self, held: Index, sets: Sets, trials: Index, rng: np.random.Generator) -> Gains:
        outlines = self.outlines.with_damage(self.valuer.choices.damage(held, self.sample))
        days = replace(self, outlines=outlines)._days(sets, trials, rng)
        return self._valued(days, self._repairs(sets), sets)

    def of_sites(self, held: Index, sets: Sets, trials: Index, rng: np.random.Generator) -> Gains:
        return self._valued(*self.days_and_repairs(held, sets, trials, rng), sets)

    def days_and_repairs(
        self, held: Index, sets: Sets, trials: Index, rng: np.random.Generator
    ) -> tuple[Gains, Matrix]:
        """The first sets are the sites. The second part is sets × options: the cost of the repairs avoided."""
        valuer, days, repairs = self.valuer, self._days(sets, trials, rng), self._repairs(sets)
        if valuer.choices.facilities:
            sites, states = slice(valuer.choices.first_facility, len(valuer.choices)), self.outlines.states
            beyond = valuer.scale * self.outlines.outage_days - self.threshold
            found = valuer.facilities.measure(held, states, self.row, self.strong, beyond, trials[sites], rng)
            days, repairs[sites, 0] = (
                days.put(sites, found),
                valuer.facilities.repairs_avoided(self._map_rate),
            )
        return days, repairs

    def _valued(self, days: Gains, repairs: Matrix, sets: Sets) -> Gains:
        if (economics := self.valuer.economics) is None:
            return days
        routine = sets.sums(np.array(economics.routine_saving).T)
        return days.times(
            economics.present * economics.per_outage_day, economics.present * (repairs + routine)
        )

    def _repairs(self, sets: Sets) -> Matrix:
        problem = self.valuer.problem
        avoided = problem.search_states.avoided_on(self._map_rate)[:, : len(self.valuer.choices.options)]
        return sets.sums(avoided * problem.assessor.assets.repair_cost[:, None])

    def _days(self, sets: Sets, trials: Index, rng: np.random.Generator) -> Gains:
        """Breaks in one set cut off much the same people, so the more it has, the less each surely adds."""
        problem, options, focus = (
            self.valuer.problem,
            len(self.valuer.choices.options),
            np.ones(len(self.days)),
        )
        sure_share = 1 / (1 + sets.sums(problem.search_states.usual_counts[BREAK]))
        if problem.objective.tail_rate is not None:
            focus, sure_share = tail_focus(self.days, self.threshold), 0 * sure_share
        backgrounds, together = (
            Backgrounds(self.sample.today.rate * focus, self.row),
            self.outlines.sketcher.prober.together,
        )
        drawn = draw_trials(problem, backgrounds, sets, trials, options, together, rng)
        harm = self._harm(drawn, sets, sure_share) / focus[drawn.batch_state[drawn.batch]]
        pipes, own = sets.renumbered()
        shut, delay = map(own.sums, self._without_trials(pipes))
        return drawn.gains(harm).times(1.0, sure_share[:, None] * shut + delay).times(self.valuer.scale)

    def _without_trials(self, pipes: Index) -> Matrix:
        """2 × pipes × options: the days avoided for those who are shut off, and for those kept waiting."""
        outlines, means = self.outlines, self.valuer.problem.search_states.means
        rate, days = (
            self.sample.today.rate * self.counted,
            np.zeros((2, len(pipes), len(self.valuer.choices.options))),
        )
        for states in blocks(np.flatnonzero(rate), max(_VALUES_AT_ONCE // max(len(pipes), 1), 1)):
            state, pipe = np.repeat(states, len(pipes)), np.tile(pipes, len(states))
            today, *after = (breaks_and_leaks(mean[:, self.row[states, None], pipes]) for mean in means)
            for kind in KINDS:
                broken = np.full(len(pipe), kind == BREAK)
                times = outlines.queues.times(state, pipe, broken)
                share, from_s = outlines.sketcher.surely_out(pipe, broken, times)
                each = [
                    share * (times.mended_s - from_s) / DAY_S,
                    outlines.delay_days(state, pipe, broken, times),
                ]
                weighted = np.reshape(each, (2, len(states), len(pipes))) * rate[states, None]
                for option in range(days.shape[2]):
                    avoided = today[kind] - after[option][kind] if after else today[kind]
                    days[:, :, option] += np.einsum("hsp,sp->hp", weighted, avoided)
        return days

    def _harm(self, drawn: Trials, sets: Sets, sure_share: Vector) -> Vector:
        """For each case: the outage days that it adds, beyond the part that is sure."""
        problem, outlines, sketcher, damage = (
            self.valuer.problem,
            self.outlines,
            self.outlines.sketcher,
            drawn.damage,
        )
        time_s, span_days = outlines.draw_times(drawn.batch_state, drawn.batch_level)
        state, case, now = drawn.batch_state[drawn.batch], damage.state, time_s[drawn.batch]
        alone = outlines.queues.times(state[case], damage.pipe, damage.broken)
        times = sketcher.tasks.in_turn(damage, alone)
        (states, cause), added = (
            outlines.at(drawn.batch_state, time_s),
            sketcher.closures.at(damage, times, now)[0],
        )
        cases = Cases(states, time_s, cause, drawn.batch, sets.take(drawn.set), added)
        without, damaged = cases.solve(sketcher.prober, len(problem.pipe_order), problem.assessor.runner)
        share, from_s = sketcher.surely_out(damage.pipe, damage.broken, alone)
        sure = damage.per_state(share * (from_s <= now[case]) * (now[case] < alone.mended_s))
        lasting_days = np.full(len(damage), _TINY)
        np.maximum.at(lasting_days, case, times.mended_s / DAY_S)
        harm, lacking = (
            damaged - without,
            np.maximum(self.threshold - self.days[state], 0) / self.valuer.scale,
        )
        harm = np.where(lacking > 0, np.maximum(harm - lacking / lasting_days, 0), harm)
        return (harm - sure_share[drawn.set] * sure) * span_days[drawn.batch]
