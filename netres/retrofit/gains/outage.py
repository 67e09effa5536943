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
from netres.performance.probing.running import probe
from netres.recovery.sketch.outline import Outlines, outline
from netres.recovery.sketch.queue import Times
from netres.recovery.timeline.layout import DAY_S
from netres.retrofit.choices import Choices, Sets
from netres.retrofit.economics import Economics
from netres.retrofit.gains.base import BREAK, KINDS, LEAK, SHUT_BREAK, Gains, Gauge, Valuer
from netres.retrofit.gains.drawing import Backgrounds, Trials, draw_trials, shares_avoided
from netres.retrofit.gains.facilities import FacilityValuer
from netres.retrofit.gains.first_moment import tail_focus, within_tail
from netres.retrofit.gains.solving import Cases
from netres.retrofit.problem import InTime, RetrofitProblem, breaks_and_leaks

_OUTLINE_WORK, _MOST_OUTLINES = 2e5, 1000  # pipes × states that are sketched in a round; at least one a map
_VALUES_AT_ONCE = 400_000
_SCALE_WORK, _SCALE_HISTORIES = 1e5, (40, 400)  # pipes × histories that the sketch is scaled to
_SCALES = (0.1, 10.0)
_WORST = (BREAK, SHUT_BREAK, LEAK)  # a case's harm is put down to the first of these that it has
_TINY = 1e-150


def _days_of_kinds(damage: DamageSet, times: Times) -> Matrix:
    """States × kinds: how long such damage lasts, summed over the entries."""
    open_s = np.minimum(times.shut_s, times.mended_s)
    lasting_s = {
        BREAK: open_s * damage.broken,
        LEAK: open_s * ~damage.broken,
        SHUT_BREAK: times.mended_s - open_s,
    }
    return np.column_stack([damage.per_state(lasting_s[kind]) for kind in KINDS]) / DAY_S


@dataclass(frozen=True)
class OutageValuer(Valuer):
    """With `economics`, gains are present values."""

    problem: RetrofitProblem
    choices: Choices
    in_time: InTime
    facilities: FacilityValuer
    scale: float = 1.0  # of histories to sketches
    economics: Economics | None = None

    @property
    def per_day(self) -> float:
        """What an outage day counts for."""
        return self.economics.present * self.economics.per_outage_day if self.economics else 1.0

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
        states = self._some_states(rng)[0].today.with_sound_facilities()
        calm = np.zeros(len(states), dtype=bool)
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
        return self.valued(days, self.repairs(sets), sets)

    def of_sites(self, held: Index, sets: Sets, trials: Index, rng: np.random.Generator) -> Gains:
        return self.valued(*self.days_and_repairs(held, sets, trials, rng), sets)

    def days_and_repairs(
        self, held: Index, sets: Sets, trials: Index, rng: np.random.Generator
    ) -> tuple[Gains, Matrix]:
        """The first sets are the sites. The second part is sets × options: the cost of repairs avoided."""
        valuer, days, repairs = self.valuer, self._days(sets, trials, rng), self.repairs(sets)
        if valuer.choices.facilities:
            sites, states = slice(valuer.choices.first_facility, len(valuer.choices)), self.outlines.states
            beyond = valuer.scale * self.outlines.outage_days - self.threshold
            found = valuer.facilities.measure(held, states, self.row, self.strong, beyond, trials[sites], rng)
            days, repairs[sites, 0] = (
                days.put(sites, found),
                valuer.facilities.repairs_avoided(self._map_rate),
            )
        return days, repairs

    def valued(self, days: Gains, repairs: Matrix, sets: Sets) -> Gains:
        if (economics := self.valuer.economics) is None:
            return days
        routine = sets.sums(np.array(economics.routine_saving).T)
        return days.times(self.valuer.per_day, economics.present * (repairs + routine))

    def repairs(self, sets: Sets) -> Matrix:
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
        rate, sketcher = self.sample.today.rate * focus, self.outlines.sketcher
        drawn = draw_trials(
            problem, Backgrounds(rate, self.row), sets, trials, options, sketcher.prober.together, rng
        )
        harm, kind, amount = self._harm(drawn, sets, sure_share)
        waiting, delay = self._expected_days(np.unique(sets.member), rate)
        sure = np.einsum("pck,pk->pc", waiting, self._sure_loss)
        shut, delayed = (sets.sums(days[:, :1] - days[:, 1:]) for days in (sure, delay))
        harm /= focus[drawn.batch_state[drawn.batch]]
        found = drawn.gains(
            harm, kind, amount, sets.sums(waiting[:, 0]), shares_avoided(problem, sets, waiting)
        )
        return found.times(1.0, sure_share[:, None] * shut + delayed).times(self.valuer.scale)

    @property
    def _sure_loss(self) -> Matrix:
        """Pipes × kinds: the share of demand that such damage cuts off for as long as it lasts."""
        sketcher = self.outlines.sketcher
        unvalved = ~sketcher.tasks.isolated
        return (sketcher.cut_off * [unvalved, unvalved & sketcher.leaks_sever, ~unvalved]).T

    def _expected_days(self, pipes: Index, rate: Vector) -> tuple[Matrix, Matrix]:
        """For these pipes, today and with each option: how long each kind of damage lasts, in these rates of
        the states; and the outage from keeping other tasks waiting. Other pipes' rows are 0.
        """
        outlines, means = self.outlines, self.valuer.problem.search_states.means
        cases, counted = 1 + len(self.valuer.choices.options), self.sample.today.rate * self.counted
        days = np.zeros((len(KINDS) + 1, cases, len(pipes)))
        for states in blocks(np.flatnonzero(rate), max(_VALUES_AT_ONCE // max(len(pipes), 1), 1)):
            state, pipe = np.repeat(states, len(pipes)), np.tile(pipes, len(states))
            counts = np.array(
                [breaks_and_leaks(mean[:, self.row[states, None], pipes]) for mean in means[:cases]]
            )
            for kind in (BREAK, LEAK):
                broken = np.full(len(pipe), kind == BREAK)
                times = outlines.queues.times(state, pipe, broken)
                open_s = np.minimum(times.shut_s, times.mended_s)
                each = np.array(
                    [open_s, times.mended_s - open_s, outlines.delay_s(state, pipe, broken, times)]
                )
                each = (
                    each.reshape(3, len(states), -1)
                    * np.array([rate, rate, counted])[:, states, None]
                    / DAY_S
                )
                days[[kind, SHUT_BREAK, -1], : len(counts)] += np.einsum(
                    "hsp,csp->hcp", each, counts[:, kind]
                )
        found = np.zeros((len(outlines.sketcher.cut_off), cases, len(days)))
        found[pipes] = days.T
        return found[:, :, :-1], found[:, :, -1]

    def _harm(self, drawn: Trials, sets: Sets, sure_share: Vector) -> tuple[Vector, Index, Matrix]:
        """For each case: the outage days that it adds beyond what is sure, the kind of damage that they are
        put down to, and the days of each kind that it stands for.
        """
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

        lasting_days = np.full(len(damage), _TINY)
        np.maximum.at(lasting_days, case, times.mended_s / DAY_S)
        harm, lacking = (
            damaged - without,
            np.maximum(self.threshold - self.days[state], 0) / self.valuer.scale,
        )
        harm = np.where(lacking > 0, np.maximum(harm - lacking / lasting_days, 0), harm)
        kind = np.where(alone.shut_s <= now[case], SHUT_BREAK, np.where(damage.broken, BREAK, LEAK))
        waits, span_days = now[case] < alone.mended_s, span_days[drawn.batch]
        harm -= sure_share[drawn.set] * damage.per_state(waits * self._sure_loss[damage.pipe, kind])
        amount = (
            np.column_stack([damage.per_state(waits & (kind == own)) for own in KINDS]) * span_days[:, None]
        )
        # Repairs that take turns do harm after each would have been mended alone. That must not go unweighed.
        in_turns = damage.per_state(times.mended_s > alone.mended_s) > 0
        amount[in_turns] = _days_of_kinds(damage, alone)[in_turns]
        still = np.column_stack(
            [damage.per_state((now[case] < times.mended_s) & (kind == own)) for own in _WORST]
        )
        return harm * span_days, np.array(_WORST)[np.argmax(still > 0, axis=1)], amount
