"""Sets of damage states."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace

import numpy as np

from netres.core.arrays import Arrays, Index, Mask, Vector, offsets, spans

_PER_ENTRY = ("pipe", "position", "leak_area_m2", "broken")
_POSITION_STEPS = 2**18 - 1  # so that a state, a pipe and a position make one key to sort by
MIDDLE = 0.5
NO_MAP = -1
SHUT = -1.0  # as the area of a break: a closed valve, which parts the pipe and loses no water


@dataclass(frozen=True)
class DamageSet:
    """Sparse damage: an entry for each leak or break, in order of state, pipe and position."""

    count: Index  # entries per state
    map: Index
    rate: Vector
    failed: Mask  # states × facilities, with no columns when facilities cannot fail
    pipe: Index
    position: Vector  # from 0 at the pipe's start to 1 at its end
    leak_area_m2: Vector
    broken: Mask
    start: Index = field(init=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", offsets(self.count))

    def __len__(self) -> int:
        return len(self.count)

    @property
    def state(self) -> Index:
        """For each entry."""
        return np.repeat(np.arange(len(self)), self.count)

    @property
    def first_on_pipe(self) -> Mask:
        """For each entry, whether it is the first of its state on its pipe."""
        return np.diff(self.state << 32 | self.pipe, prepend=-1) != 0

    def per_state(self, values: Vector) -> Vector:
        return np.bincount(self.state, values, len(self))

    def arrays(self) -> Arrays:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.init}

    def with_undamaged(self, rate: float) -> "DamageSet":
        """These states, then one with no damage, which is on no map."""
        return replace(
            self,
            count=np.append(self.count, 0),
            map=np.append(self.map, NO_MAP),
            rate=np.append(self.rate, rate),
            failed=np.pad(self.failed, ((0, 1), (0, 0))),
        )

    def with_sound_facilities(self) -> "DamageSet":
        return replace(self, failed=self.failed[:, :0])

    def entries_of(self, states: Index) -> Index:
        return spans(self.start[states], self.count[states])

    def take(self, states: Index) -> "DamageSet":
        entries = self._entries(self.entries_of(states))
        return DamageSet(
            self.count[states], self.map[states], self.rate[states], self.failed[states], **entries
        )

    def where(self, kept: Mask) -> "DamageSet":
        """The same states with only these entries."""
        return replace(self, count=np.diff(offsets(kept)[self.start]), **self._entries(kept))

    def with_entries(self, state: Index, other: "DamageSet") -> "DamageSet":
        """With the entries of `other`, each in its `state`. They may be on pipes that are damaged already."""
        both = np.concatenate([self.state, state])
        joined = {name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _PER_ENTRY}
        along = (joined["position"] * _POSITION_STEPS).astype(np.int64)
        order = np.argsort(both << 42 | joined["pipe"].astype(np.int64) << 18 | along, kind="stable")
        entries = {name: values[order] for name, values in joined.items()}
        return replace(self, count=np.bincount(both, minlength=len(self)), **entries)

    def _entries(self, which: Index | Mask) -> Arrays:
        return {name: getattr(self, name)[which] for name in _PER_ENTRY}


def given_damage(
    states: int,
    state: Index,
    pipe: Index,
    leak_area_m2: Vector,
    broken: Mask,
    position: Vector | float = MIDDLE,
) -> DamageSet:
    """States of unit rate, from one row for each leak or break."""
    position = np.broadcast_to(position, len(pipe)).astype(np.float32)
    order = np.lexsort((position, pipe, state))
    return DamageSet(
        count=np.bincount(state, minlength=states),
        map=np.arange(states),
        rate=np.ones(states),
        failed=np.zeros((states, 0), dtype=bool),
        pipe=pipe[order].astype(np.int32),
        position=position[order],
        leak_area_m2=leak_area_m2[order],
        broken=broken[order],
    )


def undamaged() -> DamageSet:
    nothing = np.empty(0, dtype=int)
    return given_damage(1, nothing, nothing, np.empty(0), np.empty(0, dtype=bool))


@dataclass(frozen=True)
class Sample:
    """States as they fall today, and the same draws with every asset retrofitted."""

    today: DamageSet
    renewed: DamageSet | None  # in a retrofit's first material; None when it makes a pipe invulnerable
    mean_repairs: Vector  # per state, given its map and its repair rates
    pipes: int  # in the network
    others: tuple[DamageSet, ...] = ()  # in its further materials
    failed_if_strong: Mask | None = None  # states × facilities, if they can be strengthened

    def retrofitted(self, replaced: Mask, material: int = 0) -> DamageSet:
        kept, new = self.today.where(~replaced[self.today.pipe]), (self.renewed, *self.others)[material]
        added = None if new is None else new.where(replaced[new.pipe])
        return kept if added is None else kept.with_entries(added.state, added)

    def _changed(self, change: Callable[[DamageSet], DamageSet]) -> "Sample":
        renewed = None if self.renewed is None else change(self.renewed)
        return replace(
            self, today=change(self.today), renewed=renewed, others=tuple(map(change, self.others))
        )

    def take(self, states: Index) -> "Sample":
        strong = None if self.failed_if_strong is None else self.failed_if_strong[states]
        taken = self._changed(lambda damage: damage.take(states))
        return replace(taken, mean_repairs=self.mean_repairs[states], failed_if_strong=strong)

    def with_rate(self, rate: Vector) -> "Sample":
        return self._changed(lambda damage: replace(damage, rate=rate))


def differs(first: DamageSet, second: DamageSet) -> Mask:
    """For each state of two sets of the same states."""
    found = (first.count != second.count) | (first.failed != second.failed).any(axis=1)
    rows = np.flatnonzero(~found)
    first, second = first.take(rows), second.take(rows)
    unlike = np.any([getattr(first, name) != getattr(second, name) for name in _PER_ENTRY], axis=0)
    found[rows] = first.per_state(unlike) > 0
    return found
