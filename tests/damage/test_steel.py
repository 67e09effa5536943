"""Steel's repair rate depends on its joints, its size and its age."""

import numpy as np
import pandas as pd
import pytest

import netres
from netres.core import notes
from netres.damage.leaks import leak_sizes
from netres.damage.published import PUBLISHED
from netres.network.materials import recognise
from tests.builders import pipe_table, quick, uniform


def factors(function, material, diameter_m=0.15, year=1970.0, ground=()):
    """One pipe's factor in each term, and what was assumed."""
    pipes = pd.DataFrame({"material": [material], "diameter_m": diameter_m, "year": year})
    with notes.collect() as noted:
        terms = PUBLISHED[function](pipes, ground)
    return [term.factor.item() for term in terms], " ".join(noted.assumptions)


@pytest.mark.parametrize(
    ("material", "diameter_m", "k1", "k2"),
    [
        ("STEEL_GASKET", 0.15, 0.7, 0.7),
        ("STEEL_GASKET", 0.9, 0.7, 0.7),
        ("STEEL", 0.15, 0.6, 0.15),
        ("STEEL", 15 * 0.0254, 0.6, 0.15),
        ("STEEL", 0.4 - 1e-9, 0.15, 0.15),
        ("STEEL", 16 * 0.0254, 0.15, 0.15),
        ("STEEL_SCREWED", 0.05, 1.3, 1.3),
        ("STEEL_RIVETED", 0.9, 1.3, 1.3),
    ],
)
def test_alas_own_factors(material, diameter_m, k1, k2):
    assert factors("ala-2001", material, diameter_m, ground=("liquefaction",))[0] == [k1, k2]


def test_bes_keeps_alams_factors():
    for material, k1 in (("STEEL", 0.15), ("STEEL_GASKET", 0.5)):
        assert factors("bes-2018", material)[0] == [k1]


@pytest.mark.parametrize("function", ["hazus", "orourke-ayala-1993"])
@pytest.mark.parametrize("material", ["STEEL", "STEEL_GASKET"])
def test_steel_from_before_1935_is_brittle(function, material):
    for year, factor in ((1934, 1.0), (1935, 0.3), (np.nan, 0.3)):
        found, assumed = factors(function, material, year=year, ground=("landslide",))
        assert set(found) == {factor} and ("no year" in assumed) == np.isnan(year)
    assert factors(function, "DI", year=1920) == factors(function, "DI", year=np.nan)


@pytest.mark.parametrize("function", sorted(set(PUBLISHED) - {"gehl-2020"}))  # which ignores material
def test_a_stand_in_for_screwed_steel_is_listed(function):
    assert "STEEL_SCREWED" in factors(function, "STEEL_SCREWED", ground=("liquefaction",))[1]


def test_a_published_factor_is_not_listed_as_a_stand_in():
    assert factors("ala-2001", "STEEL_SCREWED")[1] == factors("ala-2001", "STEEL_RIVETED")[1] == ""


def test_screwed_steel_leaks_as_riveted_steel_does():
    with notes.collect() as noted:
        sizes = leak_sizes(pd.DataFrame({"material": ["STEEL_SCREWED", "STEEL_RIVETED"], "diameter_m": 0.05}))
    assert list(sizes.chance[0]) == list(sizes.chance[1])
    assert "STEEL_SCREWED as STEEL_RIVETED" in noted.assumptions[0]


@pytest.mark.parametrize(
    ("name", "material", "joint_assumed"),
    [
        ("GALV", "STEEL_SCREWED", True),
        ("G.I.", "STEEL_SCREWED", True),
        ("Galvanized Iron Pipe", "STEEL_SCREWED", True),
        ("GalvanisedSteel", "STEEL_SCREWED", True),
        ("galv. stl", "STEEL_SCREWED", True),
        ("threaded steel", "STEEL_SCREWED", False),
        ("iron, screwed joints", "STEEL_SCREWED", False),
        ("STEEL_SCREWED", "STEEL_SCREWED", False),
        ("welded galvanised steel", "STEEL", False),
        ("GS, rubber gasket", "STEEL_GASKET", False),
        ("galvanized corrugated steel", "CMP", False),
        ("threaded PVC", "PVC", False),
        ("steel", "STEEL", True),
        ("welded iron", None, False),
        ("threaded", None, False),
    ],
)
def test_names(name, material, joint_assumed):
    assert recognise(name) == (material, joint_assumed)


def test_a_joint_column_settles_galvanised_pipe():
    pipes = pipe_table(
        [("a", "b")] * 4, material=["galv", "galv", "galv", "steel"], joint=["", "weld", "gasket", "threaded"]
    )
    results = netres.run(quick(pipes, uniform(30)))
    np.testing.assert_allclose(results.pipes["expected_repairs"] / (0.002416 * 30), [1.3, 0.6, 0.7, 1.3])
    assert any("'galv' (1.0 km) is read as STEEL_SCREWED" in line for line in results.summary["assumptions"])
