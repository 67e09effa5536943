"""Fault crossings and landslides on one pipe, against closed forms."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import integrate, stats

import netres
from netres.core.runner import Runner
from netres.damage.sampling import sample_states
from netres.study.inputs import load_inputs
from netres.study.settings import read_study
from tests.builders import grid_network, pipe_table, quick, scenario, uniform, write_faults, write_raster

TRACE = [[-121.9, 37.1], [-121.9, 37.5]]
NO_SHAKING = {"repair_rate": lambda pgv, material, diameter: 0 * pgv}


def one_pipe(material="CI"):
    """From west to east, a quarter of it to the west of TRACE."""
    nodes = pd.DataFrame({"node": ["a", "b"], "lon": [-121.9025, -121.8925], "lat": 37.3})
    return netres.read_network(pipe_table([("a", "b")], material=material), nodes=nodes, sources=["a"])


def by_cause(results):
    return results.breakdown.query("by == 'cause'").set_index("group")["expected_repairs"]


def chance_of_a_break(magnitude, material):
    inches = stats.lognorm(0.36 * np.log(10), scale=10 ** (-4.80 + 0.69 * magnitude) / 0.0254)
    if material == "CI":
        given = (
            0.5 * (inches.cdf(12) - inches.cdf(1))
            + 0.8 * (inches.cdf(24) - inches.cdf(12))
            + 0.95 * inches.sf(24)
        )
    else:
        given = integrate.quad(lambda q: min(0.70 * inches.ppf(q) / 60, 0.95), 0, 1)[0]
    return given / (1 + np.exp(12.51 - 2.053 * magnitude))


@pytest.mark.parametrize("material", ["CI", "STEEL"])
@pytest.mark.parametrize("magnitude", [6.0, 7.2])
def test_a_crossing_breaks_as_often_as_the_closed_form_says(tmp_path, magnitude, material):
    file = write_faults(tmp_path / "f.json", (TRACE, {"magnitudes": [magnitude]}))
    hazard, wanted = (
        {"file": file, "fault_crossing": True, "scatter": False},
        chance_of_a_break(magnitude, material),
    )
    study = quick(one_pipe(material), hazard, damage=NO_SHAKING)
    causes = by_cause(netres.run(study, workers=1))
    assert causes.to_dict() == pytest.approx({"shaking": 0, "fault crossing": 0.01 * wanted}, rel=1e-4)
    inputs, count = load_inputs(read_study(study)), 20_000
    drawn = sample_states(
        inputs.hazard, inputs.damage, np.zeros(count, dtype=int), np.ones(count), 1, "", Runner(1)
    ).today
    assert drawn.count.max() == 1 and drawn.broken.all()
    assert drawn.count.mean() == pytest.approx(wanted, abs=3.5 * np.sqrt(wanted / count))
    np.testing.assert_allclose(drawn.position, 0.25, atol=1e-3)


def crossings_a_year(tmp_path, fault, crossing=True, **more):
    hazard = {
        "file": write_faults(tmp_path / "f.json", fault),
        "fault_crossing": crossing,
        "scatter": False,
    } | more
    return by_cause(netres.run(quick(one_pipe(), hazard, damage=NO_SHAKING), workers=1))["fault crossing"]


def write_trace(path, *points):
    geopandas.GeoDataFrame(geometry=[shapely.LineString(points)], crs=4326).to_crs(32610).to_file(path)
    return path


def test_only_ruptures_that_pass_the_pipe_and_reach_the_ground_count(tmp_path):
    """An M 6.5 on a fault 12 km deep is 25.1 km long, and has 19.3 km of room on this one."""
    whole = 0.01 * chance_of_a_break(6.5, "CI")
    floating = ([[-121.9, 37.255], [-121.9, 37.655]], {"magnitudes": [6.5], "floating": True})
    assert crossings_a_year(tmp_path, floating, float_step_km=0.1) == pytest.approx(
        whole * 5.0 / 19.33, rel=0.03
    )
    assert crossings_a_year(tmp_path, (TRACE, {"top_km": 5})) == 0
    assert crossings_a_year(tmp_path, ([[-121.91, 37.1], [-121.91, 37.5]], {})) == 0
    # With its top 2 km down and 2 km east, a fault that dips at 45° to the east meets the ground at TRACE.
    buried = ([[-121.8774, 37.1], [-121.8774, 37.5]], {"top_km": 2, "dip": 45, "magnitudes": [6.5]})
    assert crossings_a_year(tmp_path, buried) == pytest.approx(whole, rel=1e-4)


def test_a_mapped_trace_moves_with_the_fault_beside_it(tmp_path):
    mapped, beside = (
        {"file": write_trace(tmp_path / "t.gpkg", *TRACE)},
        ([[-121.915, 37.1], [-121.915, 37.5]], {}),
    )
    assert crossings_a_year(tmp_path, beside, mapped) == pytest.approx(
        0.01 * chance_of_a_break(7, "CI"), rel=1e-4
    )
    assert crossings_a_year(tmp_path, beside, mapped | {"within_km": 1}) == 0
    assert crossings_a_year(tmp_path, ([[-121.9, 37.0], [-121.9, 37.29]], {}), mapped) == 0
    for hazard in (uniform(magnitude=7), scenario(maps=2)):
        results = netres.run(
            quick(one_pipe(), hazard | {"fault_crossing": mapped}, damage=NO_SHAKING), workers=1
        )
        assert by_cause(results)["fault crossing"] == pytest.approx(chance_of_a_break(7, "CI"), rel=1e-4)
    with pytest.raises(netres.InputError, match="no rupture of its own"):
        netres.run(quick(one_pipe(), uniform(magnitude=7, fault_crossing=True)))


@pytest.mark.parametrize(
    ("value", "keys", "critical_g", "share"),
    [
        (8, {}, 0.15, 0.2),
        (3, {"classes": {"3": "X"}}, 0.05, 0.3),
        (0.15, {"holds": "critical_acceleration_g"}, 0.15, 1),
        (1, {}, 0.6, 0),
    ],
)
def test_a_landslide_gives_jibsons_displacement_to_alas_rate(tmp_path, value, keys, critical_g, share):
    slopes = {"file": write_raster(tmp_path / "slopes.tif", np.full((20, 20), value))} | keys
    results = netres.run(
        quick(one_pipe(), uniform(pga_g=0.5, magnitude=7, landslide=slopes), damage=NO_SHAKING), workers=1
    )
    r = min(critical_g / 0.5, 0.999)
    cm = stats.lognorm(
        0.454 * np.log(10), scale=10 ** (-2.710 + np.log10((1 - r) ** 2.335 * r**-1.478) + 0.424 * 7)
    )
    per_1000_ft = 1.06 * integrate.quad(lambda q: (cm.ppf(q) / 2.54) ** 0.319, 0, 1)[0]
    assert by_cause(results).to_dict() == pytest.approx(
        {"shaking": 0, "landslide": share * per_1000_ft / 0.3048}, rel=0.005
    )


def test_the_optimiser_renews_the_pipes_where_the_ground_tears(tmp_path):
    network = grid_network(4, corner=(-121.906, 37.3))
    zone = geopandas.GeoDataFrame(
        {"class": ["X"]}, geometry=[shapely.box(-121.8945, 37.3005, -121.8935, 37.3035)], crs=4326
    )
    zone.to_file(tmp_path / "slide.geojson")
    lon, lat = network.midpoints()
    for torn, wanted in (
        ({"fault_crossing": {"file": write_trace(tmp_path / "t.geojson", *TRACE)}}, np.isclose(lon, -121.9)),
        (
            {"landslide": {"file": tmp_path / "slide.geojson"}},
            np.isclose(lon, -121.894) & np.isclose(lat, 37.302),
        ),
    ):
        share = network.pipes["length_m"][wanted].sum() / network.pipes["length_m"].sum()
        retrofit = {"schemes": ["optimised"], "budget_fraction": 1.01 * share, "frontier": []}
        hazard = uniform(5, magnitude=6.7, **torn, **({"pga_g": 0.6} if "landslide" in torn else {}))
        results = netres.run(
            quick(network, hazard, performance={"method": "none"}, retrofit=retrofit), workers=1
        )
        assert set(results.pipes.query("in_optimised")["pipe"]) == set(network.pipes.index[wanted])


def test_a_far_scenario_and_a_hazard_map_do_not_move_a_mapped_trace(tmp_path):
    trace = write_trace(tmp_path / "t.gpkg", *TRACE)
    far = scenario(maps=2, epicentre=[-122.9, 37.9], fault_crossing=trace)
    results = netres.run(quick(one_pipe(), far), workers=1)
    assert by_cause(results)["fault crossing"] == 0
    assert "p0 cross traces of t.gpkg that no earthquake moves" in " ".join(results.summary["warnings"])
    hazard = {
        "kind": "rasters",
        "pgv": write_raster(tmp_path / "475.tif", np.full((20, 20), 40)),
        "magnitude": 7,
    }
    with pytest.raises(netres.InputError, match="do not say which fault"):
        netres.run(
            quick(
                one_pipe(), hazard | {"units": {"pgv": "cm/s"}, "return_period": 475, "fault_crossing": trace}
            )
        )


@pytest.mark.parametrize(("top_km", "crossed"), [(0.0, True), (2.1, False)])
def test_a_creeping_section_breaks_at_its_trace_and_a_blind_one_nowhere(tmp_path, top_km, crossed):
    """With a fifth of it creeping, the plane meets the ground 2.4 km west of the trace."""
    for name, text in {
        "gmm.xml": '<G><ModelSet maxDistance="300"><Model id="BSSA_14" weight="1"/></ModelSet></G>',
        "fault_sections.xml": '<S><Section index="0" name="F, Subsection 0">'
        f'<Geometry aseis="0.2" depth="{top_km}" dip="45" dipDir="90" lowerDepth="12">'
        "<Trace>-121.9,37.1,0 -121.9,37.5,0</Trace></Geometry></Section></S>",
        "fault_ruptures.xml": '<SystemSourceSet weight="1"><Settings></Settings>'
        '<Source><IncrementalMfd m="7" rate="0.01"/>'
        '<Geometry depth="2.4" dip="45" indices="0" rake="90" width="13.6"/></Source></SystemSourceSet>',
    }.items():
        (tmp_path / name).write_text(text)
    results = netres.run(
        quick(one_pipe(), {"file": tmp_path, "maps": 500, "fault_crossing": True}), workers=1
    )
    assert by_cause(results)["fault crossing"] == pytest.approx(
        crossed * 0.01 * chance_of_a_break(7, "CI"), rel=0.02
    )
