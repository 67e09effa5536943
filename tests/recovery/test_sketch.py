"""Sketches of histories, and crews whose tasks end together, against whole histories."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import spearmanr

import netres
from netres.damage.leaks import leak_sizes
from netres.performance.choosing import choose_performance
from netres.performance.settings import PerformanceSettings
from netres.recovery.sketch.outline import make_sketcher, outline
from netres.recovery.sketch.supply import supply_prober
from tests.builders import follower_of, random_states


@pytest.fixture(scope="module")
def network():
    return netres.read_network("wntr:ky4", default_material="CI")


@pytest.fixture(scope="module")
def states(network):
    return random_states(network, 60, 0.03, 0.5, placed=True)


def followed(follower, states):
    """The outage days of each state, and when its last task ends."""
    histories = [follower.follow(states.take(np.array([row])), False) for row in range(len(states))]
    days = [(own.lost - own.usual).sum() / follower.daily_volume for own in histories]
    return np.array(days), np.array([own.tasks[:, -1].max(initial=0) for own in histories])


def test_a_sketch_has_the_outage_and_the_length_of_its_history(network, states):
    follower, settings = follower_of(network, crews=3), PerformanceSettings()
    prober = supply_prober(settings, network, choose_performance(settings, network))
    sketcher = make_sketcher(follower, network, prober, leak_sizes(network.pipes).mean_area_m2)
    powered = np.zeros((len(states), len(sketcher.closures.unpowered_s)), dtype=bool)
    sketch = outline(sketcher, states, powered, lambda moments: prober.values(moments)[0])
    days, end_s = followed(follower, states)
    assert spearmanr(sketch.outage_days, days).statistic > 0.93
    assert 0.5 < sketch.outage_days.sum() / days.sum() < 1.5
    assert np.median(np.abs(sketch.end_s / end_s - 1)) < 0.1


def test_tasks_that_end_on_the_half_hour_lose_no_time_on_average(network, states):
    exact = follower_of(network, crews=3)
    gathered = replace(exact, plan=replace(exact.plan, crews=exact.plan.crews._replace(grain_s=1800.0)))
    (days, end_s), (gathered_days, gathered_end_s) = (followed(own, states) for own in (exact, gathered))
    assert not (gathered_end_s % 1800).any() and (end_s % 1800).any()
    assert gathered_end_s.sum() == pytest.approx(end_s.sum(), rel=0.02)
    assert gathered_days.sum() == pytest.approx(days.sum(), rel=0.05)
