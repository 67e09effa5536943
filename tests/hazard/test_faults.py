from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from scipy.stats import norm

import netres
from netres.hazard.sources.catalogue import read_sources
from netres.hazard.sources.floating import Step
from netres.hazard.sources.frames import Reach
from netres.hazard.sources.geometry import swept_down
from netres.hazard.sources.surfaces import Surfaces
from netres.io.geodata import space_km
from tests.builders import FAULTS, write_faults

NORTH = [[0.0, 0.0], [0.0, 0.5]]
SITE = pd.DataFrame({"site": ["a"], "lon": [0.1], "lat": [0.25], "vs30": [400]})
SPHERE = Geod(a=6371, b=6371)


def ruptures(path):
    """One at a time, with only what these tests look at."""
    reach, found = Reach.around(SITE["lon"], SITE["lat"]), []
    for batch in (batch for source in read_sources(path) for batch in source.ruptures(reach, Step(5, False))):
        for one in batch.in_blocks(1):
            facts = {key: getattr(one, key)[0] for key in ("rate", "magnitude", "dip", "hypocentre")}
            found.append(
                SimpleNamespace(**facts, quads=one.compact().surfaces.quads, distances_km=one.distances_km)
            )
    return found


def test_the_curve_matches_openquake(data):
    expected = pd.read_csv(data / "faults" / "hazard_curve_whole_fault.csv")
    file = data / "faults" / "bay_area_whole_fault.geojson"
    found = netres.hazard_curves(
        expected[["site", "lon", "lat", "vs30"]][:1], expected["pgv_cm_s"], file=file, model="BA08"
    )
    assert list(found) == ["site", "pgv_cm_s", "annual_rate"]
    np.testing.assert_allclose(found["annual_rate"], expected["annual_rate"], rtol=0.02)


@given(st.floats(-0.4, 0.4), st.floats(-0.3, 0.8), st.floats(20, 90))
def test_distances_against_a_dense_mesh(tmp_path_factory, lon, lat, dip):
    path = write_faults(
        tmp_path_factory.getbasetemp() / "f.json", (NORTH, {"dip": dip, "top_km": 2, "bottom_km": 10})
    )
    rjb, rrup, rx, _ = ruptures(path)[0].distances_km(space_km(np.array([lon]), np.array([lat])))
    along, depth = np.meshgrid(np.linspace(0, 0.5, 500), np.linspace(2, 10, 200))
    east = np.degrees((depth - 2) / np.tan(np.radians(dip)) / 6371)  # it dips to the right of north
    flat = SPHERE.inv(east, along, np.full_like(east, lon), np.full_like(east, lat))[2]
    assert (rjb[0, 0], rrup[0, 0], rx[0, 0]) == pytest.approx(
        (flat.min(), np.hypot(flat, depth).min(), 111.195 * lon), abs=0.09
    )


@pytest.mark.parametrize(
    ("magnitude", "area_km2"), [(6.0, 10 ** (1.93 / 0.98)), (6.9, 10**2.7), (7.8, 55.6 * 12)]
)
def test_floating_ruptures_have_the_right_size_and_share_the_rate(tmp_path, magnitude, area_km2):
    found = ruptures(
        write_faults(tmp_path / "f.json", (NORTH, {"floating": True, "magnitudes": [magnitude]}))
    )
    assert sum(rupture.rate for rupture in found) == pytest.approx(0.01)
    assert [12 * np.ptp(rupture.quads[..., 1]) for rupture in found] == pytest.approx(
        [area_km2] * len(found), rel=1e-3
    )
    assert np.mean([rupture.hypocentre[1] for rupture in found]) == pytest.approx(0, abs=0.01)


def test_own_models_and_weights_give_the_closed_form(tmp_path):
    def weak(measure, at):
        return np.log(10.0), 0.3, 0.4

    def strong(measure, at):
        return np.log(300 / at.rjb_km), 0.0, 0.6

    found = netres.hazard_curves(
        SITE, [20], file=write_faults(tmp_path / "f.json", (NORTH, {})), model={weak: 0.25, strong: 0.75}
    )
    expected = 0.01 * (0.25 * norm.sf(np.log(2) / 0.5) + 0.75 * norm.sf(np.log(20 * 11.1195 / 300) / 0.6))
    assert found["annual_rate"][0] == pytest.approx(expected, rel=1e-3)


def test_background_seismicity_against_an_integral_over_distance(tmp_path):
    """Small earthquakes, spread evenly over a disc of 60 km around the site."""
    lon, lat, _ = SPHERE.fwd([0.1] * 73, [0.25] * 73, np.linspace(0, 360, 73), [60] * 73)
    law = {"a_value": 3, "b_value": 1, "min_magnitude": 4, "max_magnitude": 5}
    path = write_faults(tmp_path / "f.json", ([np.column_stack([lon, lat]).tolist()], law))

    def model(measure, at):
        return np.log(200 / (10 + at.repi_km)), 0.3, 0.4

    r = np.linspace(0, 60, 2000)
    expected = [
        0.09 * np.trapezoid(2 * r / 3600 * norm.sf(np.log(y * (10 + r) / 200) / 0.5), r)
        for y in (0.01, 5, 15)
    ]
    np.testing.assert_allclose(
        netres.hazard_curves(SITE, [0.01, 5, 15], file=path, model=model)["annual_rate"], expected, rtol=0.02
    )


def test_nrml_sources(data):
    simple = ruptures(data / "openquake" / "source_model_simple_fault_nrml04.xml")
    assert sum(r.rate for r in simple) == pytest.approx(
        10 ** (3.2264 - 0.953 * 5.9) - 10 ** (3.2264 - 0.953 * 6.5)
    )
    first = simple[0]
    assert first.dip == pytest.approx(70, abs=0.1) and min(r.quads[..., 2].min() for r in simple) >= 3
    length = np.linalg.norm(first.quads[:, 1] - first.quads[:, 0], axis=1).sum()
    width = np.linalg.norm(first.quads[0, 3] - first.quads[0, 0])
    assert (length * width, length / width) == pytest.approx((10 ** (first.magnitude - 3.99), 2.13), rel=1e-3)
    plane = ruptures(data / "openquake" / "source_model_characteristic.xml")
    assert sum(r.rate for r in plane) == pytest.approx(10 ** (3.2 - 0.9 * 5.5) - 10 ** (3.2 - 0.9 * 6.5))
    assert [r.magnitude for r in ruptures(data / "openquake" / "event_based" / "source_model.xml")] == [
        7.447,
        7.483,
        6.801,
        6.998,
    ]


AREA_SOURCE = """<nrml><sourceModel><areaSource name="zone"><posList>0 0 .4 0 .4 .5 0 .5</posList>
<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>12</lowerSeismoDepth><magScaleRel>WC1994</magScaleRel>
<ruptAspectRatio>1</ruptAspectRatio><incrementalMFD minMag="5.5" binWidth="1"><occurRates>.02
.001</occurRates></incrementalMFD>
<nodalPlane probability="1" strike="30" dip="45" rake="90"/><hypoDepth probability=".4" depth="3"/>
<hypoDepth probability=".6" depth="11"/></areaSource></sourceModel></nrml>"""


def test_an_nrml_area_keeps_its_ruptures_in_the_layer(tmp_path):
    (tmp_path / "a.xml").write_text(AREA_SOURCE)
    found = ruptures(tmp_path / "a.xml")
    assert sum(r.rate for r in found) == pytest.approx(0.021) and {r.magnitude for r in found} == {5.5, 6.5}
    assert all(
        r.quads[..., 2].min() > -1e-9 and r.quads[..., 2].max() < 12 + 1e-9 and abs(r.dip - 45) < 0.01
        for r in found
    )


def test_an_unsupported_source_is_refused_by_name(tmp_path):
    (tmp_path / "a.xml").write_text(AREA_SOURCE.replace("areaSource", "complexFaultSource"))
    with pytest.raises(netres.InputError, match="'zone': complexFaultSource is not a supported"):
        read_sources(tmp_path / "a.xml")


@pytest.mark.parametrize(
    ("points", "change", "words"),
    [
        ([[37, -122], [38, -122]], {}, "swapped"),
        (NORTH, {"dip": None}, "'dip' is missing"),
        (NORTH, {"annual_rates": [0.1, 0.2]}, "of one length"),
        (NORTH, {"annual_rates": [-0.1]}, "an annual rate is -0.1"),
        (NORTH, {"bottom_km": -1}, "bottom depth"),
    ],
)
def test_a_bad_fault_is_named(tmp_path, points, change, words):
    with pytest.raises(netres.InputError, match=rf"f.json, feature 1 \('F'\).*{words}"):
        read_sources(write_faults(tmp_path / "f.json", (points, change)))


def test_far_sites_are_refused_and_use_outside_a_range_is_a_warning(tmp_path):
    with pytest.raises(netres.InputError, match=r"nearest fault is [\d,]+ km"):
        netres.hazard_curves(SITE, [10], file=FAULTS, float_step_km=100)
    with pytest.warns(netres.NetresWarning, match=r"BA08 is used outside its range of Vs30"):
        netres.hazard_curves(SITE.assign(vs30=120), [10], file=write_faults(tmp_path / "f.json", (NORTH, {})))


def test_rx_is_from_the_nearest_part_of_the_surface_and_not_of_the_trace(tmp_path):
    """The site is over the first piece, but nearer on the map to the second, which doubles back."""
    trace = [[0.0, 0.0], [0.0, 0.3], [0.1, 0.2], [0.1, 0.5]]
    rupture = ruptures(write_faults(tmp_path / "f.json", (trace, {"dip": 30})))[0]
    rjb, _, rx, _ = rupture.distances_km(space_km(np.array([0.03]), np.array([0.24])))
    assert (rjb[0, 0], rx[0, 0]) == pytest.approx((0, 0.03 * 111.195), abs=0.01)


@given(
    st.integers(0, 10_000),
    st.sampled_from([0.0, 3.0, 15.0]),
    st.sampled_from([0.0, 4.0]),
    st.sampled_from([30, 90]),
)
def test_dropping_far_quads_and_passing_over_them_change_no_distance(seed, radius_km, top_km, dip):
    rng = np.random.default_rng(seed)
    trace = np.cumsum(rng.uniform([-4, 1, 0], [4, 6, 0], (30, 3)), axis=0) - rng.uniform(
        [-30, 0, 0], [30, 120, 0]
    )
    quads = swept_down(trace, dip, top_km, 12, "here")
    whole = Surfaces.in_turn(quads, np.array([10, 19]))
    sites = rng.uniform(-1, 1, (9, 2)) * radius_km / np.sqrt(2)
    each = whole.of_each_quad().distances_km(sites)[:2]
    by_brute_force = np.stack([each[:, :10].min(axis=1), each[:, 10:].min(axis=1)], axis=1)
    for surfaces in (whole, whole.near(radius_km)):
        np.testing.assert_allclose(surfaces.distances_km(sites)[:2], by_brute_force, atol=1e-5)
