from dataclasses import dataclass, replace

import numpy as np

from netres.damage.states import Sample, given_damage
from netres.retrofit.measures import Asset, AssetKind, Measure, Replacement, Scheme, replacements


@dataclass(frozen=True)
class Anchoring:
    def apply(self, sample, rows):
        failed = sample.today.failed.copy()
        failed[:, rows] = False
        return replace(sample, today=replace(sample.today, failed=failed))


def test_a_scheme_can_mix_options_and_kinds_of_asset():
    damage = given_damage(2, np.array([0, 0, 1]), np.array([0, 1, 2]), np.zeros(3), np.ones(3, dtype=bool))
    sample = Sample(replace(damage, failed=np.ones((2, 2), dtype=bool)), None, np.zeros(2), pipes=3)
    pipe = replacements(cost=np.array([10.0, 20, 30]), length_m=np.array([1.0, 2, 3]), option=Replacement())[
        1
    ]
    scheme = Scheme("mixed", (pipe, Measure(Asset(AssetKind.FACILITY, 0), Anchoring(), cost=500)))
    left = scheme.damage(sample)
    assert list(left.pipe) == [0, 2] and left.failed.tolist() == [[False, True]] * 2
    assert (scheme.cost, scheme.length_m, list(scheme.touches(3))) == (520, 2, [False, True, False])
