"""Filling a budget, against every possible choice."""

from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from netres.retrofit.choices import NONE, sets_of
from netres.retrofit.optimiser.knapsack import Room, make_knapsack

SITES, OPTIONS = 5, 3


def market(seed):
    """The price and gain of each option, with a last column for buying nothing; and every choice."""
    rng = np.random.default_rng(seed)
    price, gain = (np.pad(rng.uniform(0.1, 3, (SITES, OPTIONS)), ((0, 0), (0, 1))) for _ in range(2))
    return price, gain, np.array(list(product(range(NONE, OPTIONS), repeat=SITES)))


def total(values, held):
    return values[np.arange(SITES), held].sum(axis=-1)


def pack(price, gain, budget, least_ratio=0.0):
    room = Room(budget, np.full(SITES, NONE), np.ones((SITES, OPTIONS), dtype=bool), least_ratio)
    return make_knapsack(price[:, :-1], gain[:, :-1], sets_of([])).pack(room)


@given(st.integers(0, 10**6))
def test_with_no_budget_the_net_benefit_is_the_best(seed):
    price, gain, every = market(seed)
    packed = pack(price, gain, np.inf, 1.0)
    assert np.allclose([packed.gain, total(gain - price, packed.held)], total(gain - price, every).max())


@given(st.integers(0, 10**6), st.floats(0.5, 8))
def test_a_budget_is_kept_and_at_most_one_purchase_is_lost(seed, budget):
    price, gain, every = market(seed)
    held, best = (
        pack(price, gain, budget).held,
        total(gain, every[total(price, every) <= budget]).max(initial=0),
    )
    assert total(price, held) <= budget + 1e-6 and total(gain, held) >= best - gain.max()
