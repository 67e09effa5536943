"""Damage at given positions, against the same network with its pipes drawn in pieces."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netres
from tests.builders import two_pipe_inp, write_inp

DU = "demand_unsatisfaction"
ENGINES = pytest.mark.parametrize("engine", ["native", "epanet"])
PIECES = 10


def main_in_pieces(path, pieces, status="OPEN"):
    """A sloping 4 km main between two supplied junctions."""
    names = ["A", *(f"m{k}" for k in range(1, pieces)), "B"]
    between = [(names[k], 5 + 15 * k / pieces, 0) for k in range(1, pieces)]
    main = [
        (f"q{k}", names[k], names[k + 1], 4000 / pieces, 250, 100, 6 / pieces, "OPEN" if k else status)
        for k in range(pieces)
    ]
    feeds = [("west", "R", "A", 1500, 300, 100), ("east", "S", "B", 1500, 200, 100)]
    junctions = [("A", 5, 70), ("B", 20, 20), *between]
    return write_inp(path, junctions=junctions, reservoirs=[("R", 32), ("S", 42)], pipes=feeds + main)


@ENGINES
@given(
    st.dictionaries(st.integers(0, PIECES - 1), st.sampled_from([0.0, 0.001, 0.01]), min_size=1),
    st.sampled_from(["OPEN", "CV", "CLOSED"]),
)
@settings(max_examples=25)
def test_damage_along_one_pipe_is_damage_at_the_middles_of_its_pieces(
    tmp_path_factory, engine, areas, status
):
    path = tmp_path_factory.getbasetemp() / f"{engine}.inp"
    piece, area = np.array(list(areas)), np.array(list(areas.values()))
    rows = pd.DataFrame({"leak_area_m2": area, "broken": area == 0})
    whole = netres.evaluate(
        main_in_pieces(path, 1, status),
        rows.assign(pipe="q0", position=(piece + 0.5) / PIECES),
        engine=engine,
    )
    split = netres.evaluate(
        main_in_pieces(path, PIECES, status), rows.assign(pipe=[f"q{k}" for k in piece]), engine="epanet"
    )
    assert whole[DU].item() == pytest.approx(split[DU].item(), abs=2e-4)


@ENGINES
def test_the_ends_of_a_pipe_and_the_default_of_its_middle(tmp_path, engine):
    network = netres.read_network(main_in_pieces(tmp_path / "a.inp", 1))
    breaks = pd.DataFrame({"state": range(5), "pipe": "q0", "leak_area_m2": 0, "broken": True})
    found = netres.evaluate(network, breaks.assign(position=[0, 1e-4, 0.5, np.nan, 1]), engine=engine)
    assert found["solved"].all() and found[DU][0] == pytest.approx(found[DU][1], abs=0.003)
    assert found[DU][2] == found[DU][3] == netres.evaluate(network, breaks, engine=engine)[DU][0]
    assert found[DU][0] > found[DU][2] + 0.1 and "no position" in " ".join(found.attrs["assumptions"])


def test_a_position_off_the_pipe_is_refused(tmp_path):
    damage = pd.DataFrame({"pipe": ["1"], "leak_area_m2": 0, "broken": True, "position": 250})
    with pytest.raises(netres.InputError, match=r"column 'position', row 1 \('250'\): outside 0 to 1"):
        netres.evaluate(two_pipe_inp(tmp_path / "a.inp"), damage)


def test_to_wntr_cuts_at_each_position(tmp_path):
    import wntr

    network = netres.read_network(main_in_pieces(tmp_path / "a.inp", 1))
    damage = pd.DataFrame({"pipe": "q0", "position": [0.1, 0.3, 0.5, 0.8, 0.9], "leak_area_m2": 0.002})
    damage["broken"] = [False, True, False, True, False]
    model = netres.to_wntr(network, damage)
    lengths = [model.get_link(name).length for name in ("q0", "q0_2", "q0_3", "q0_4")]
    assert lengths == pytest.approx([400, 800, 400, 400], rel=1e-5)
    delivered = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run")).node["demand"].iloc[0]
    ours = netres.evaluate(network, damage)[DU].item()
    assert ours > 0.1 and 1 - delivered[["A", "B"]].sum() / 0.09 == pytest.approx(ours, abs=0.001)
