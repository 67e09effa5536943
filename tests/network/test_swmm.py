"""The SWMM reader against SWMM 5.2 itself."""

import re
import subprocess
import sys

import pytest

import netres
from netres.network.facilities import list_facilities
from tests.builders import quick, uniform
from tests.network.layers import found, losses, warned

OPTIONS = """[OPTION]\nFLOW_UNITS {}\nFLOW_ROUTING DYNWAVE\nSTART_DATE 01/06/2020\nEND_DATE 01/{:02}/2020
ROUTING_STEP 20\n{}\n[REPORT]\nINPUT YES\nNODES ALL\n"""


def both(folder, text, unit="CMS", days=1, option=""):
    """The network, and the rows of each table of SWMM's report by their first word."""
    (folder / "m.inp").write_text(OPTIONS.format(unit, 6 + days, option) + text)
    script = "from swmm.toolkit import solver; solver.swmm_run('m.inp', 'm.rpt', 'm.out')"
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True)
    report = (folder / "m.rpt").read_text("latin-1")
    assert done.returncode == 0, report
    parts = re.split(r"\*{5,}\n +(.*Summary)\n", report)
    rows = ({words[0]: words for line in body.split("\n") if (words := line.split())} for body in parts[2::2])
    return netres.read_network(folder / "m.inp", default_material="VCP"), dict(
        zip(parts[1::2], rows, strict=True)
    )


@pytest.mark.parametrize(("unit", "unit_m"), [("CMS", 1), ("cfs", 0.3048)])
def test_every_shape_and_standard_size(tmp_path, unit, unit_m):
    closed = [
        "CIRCULAR 1.1 0 0 0",
        "FORCE_MAIN 1.2 120 0 0",
        "FILLED_CIRCULAR 1.3 0 0 0",
        "rect_closed 1.4 2 0 0",
    ]
    closed += [
        "RECT_TRIANGULAR 1.5 2 0.5 0",
        "RECT_ROUND 1.6 2 2 0",
        "MODBASKETHANDLE 1.7 2 1 0",
        "CUSTOM 1.8 s 0 0",
    ]
    closed += [
        f"{name} 0.9 0 0 0"
        for name in (
            "EGG",
            "HORSESHOE",
            "GOTHIC",
            "CATENARY",
            "SEMIELLIPTICAL",
            "BASKETHANDLE",
            "SEMICIRCULAR",
        )
    ]
    for name, sizes in {"HORIZ_ELLIPSE": 23, "VERT_ELLIPSE": 23, "ARCH": 102}.items():
        closed += [f"{name} 1.9 2.5 0 0", f"{name} 3 0 0 0", *(f"{name} 1 1 {k + 1} 0" for k in range(sizes))]
    others = [
        "RECT_OPEN 1 2 0 0",
        "TRAPEZOIDAL 1 2 1 1",
        "TRIANGULAR 1 2 0 0",
        "PARABOLIC 1 2 0 0",
        "POWER 1 2 2 0",
        "DUMMY 0 0 0 0",
    ]
    shapes = dict(enumerate(closed + others))
    text = (
        "[JUNC]\n"
        + "".join(f"J{k} 10 9\n" for k in shapes)
        + "[OUTFALL]\n"
        + "".join(f"O{k} 9 FREE\n" for k in shapes)
    )
    text += "[CONDUIT]\n" + "".join(f"C{k} J{k} O{k} 100 0.013 0 0\n" for k in shapes)
    text += (
        "[XSECT]\n"
        + "".join(f"C{k} {shape}\n" for k, shape in shapes.items())
        + "[CURVES]\ns SHAPE 0 1\ns 1 1\n"
    )
    network, report = both(tmp_path, text, unit)
    expected = {f"C{k}": float(report["Cross Section Summary"][f"C{k}"][2]) for k in range(len(closed))}
    assert (network.pipes["diameter_m"] / unit_m).to_dict() == pytest.approx(expected, abs=0.006)
    assert set(network.pipes["length_m"]) == {100 * unit_m} and len(network.graph.start) == len(shapes)


def test_every_way_of_giving_a_steady_load(tmp_path):
    text = "[JUNCTIONS]\n" + "".join(f"{node} 10 3\n" for node in "ABCDEF") + "[OUTFALLS]\n"
    text += "".join(f"O{node} 9 FREE\n" for node in "ABCDEF") + "[CONDUITS]\n"
    text += "".join(f"C{node} {node} O{node} 100 0.013 0 0\n" for node in "ABCDEF") + "[XSECTIONS]\n"
    text += "".join(f"C{node} CIRCULAR 0.5 0 0 0\n" for node in "ABCDEF")
    text += f"""[POLLUTANTS]\nTSS MG/L 0 0 0 0
[DWF]\nA FLOW 9\na flow 2\nA TSS 50\nB FLOW 3 "" "half" "rest"\nC FLOW 1\nF FLOW 2 week
[INFLOWS]\nC FLOW "" FLOW 1 1 4\nD FLOW "" FLOW 1 1 6 half\nE FLOW level FLOW 1 2.5\nE TSS "" CONCEN 1 1 70
[PATTERNS]\nhalf HOURLY {"0.2 " * 12}\nhalf {"0.8 " * 12}\nrest WEEKEND {"2 " * 12}\nweek DAILY 3 3 2
[TIMESERIES]\nlevel 01/01/2020 0:00 3\nlevel 02/01/2020 0:00 3\n"""
    network, report = both(tmp_path, text, "LPS", days=7)
    expected = {
        node: float(report["Outfall Loading Summary"][f"O{node}"][4]) * 1e6 / (7 * 86400) for node in "ABCDEF"
    }
    assert (1000 * network.nodes["demand_m3_s"][:6]).to_dict() == pytest.approx(expected, rel=0.005)


TRUNK = """[JUNCTIONS]\nM1 10 4\nM2 9 4\nX 9.5 4\n[OUTFALLS]\nPLANT 8 FREE\nCREEK 8.5 FREE
[DWF]\nM1 FLOW 1\nM2 FLOW 3
[CONDUITS]\nC1 {} 100 0.013 {}\nC2 M2 PLANT 100 0.013 {}\nSPILL X CREEK 50 0.013 {}
[XSECTIONS]\nC1 CIRCULAR 0.3 0 0 0\nC2 CIRCULAR 0.3 0 0 0\nSPILL CIRCULAR 0.3 0 0 0\n"""
SPILLS = {
    "weir": "[WEIRS]\nV M1 X TRANSVERSE {} 1.8\n[XSECTIONS]\nV RECT_OPEN 1 1 0 0",
    "orifice": "[ORIFICES]\nV M1 X SIDE {} 0.6\n[XSECTIONS]\nV CIRCULAR 0.3 0 0 0",
    "high pipe": "[CONDUITS]\nV M1 X 10 0.013 {} {}\n[XSECTIONS]\nV CIRCULAR 0.3 0 0 0",
    "storm pump": "[PUMPS]\nV M1 X q OFF 0.8 0.5\n[CURVES]\nq PUMP2 1 50",
}


@pytest.mark.parametrize(
    ("spill", "ends", "by_elevation"),
    [
        ("weir", "M1 M2", False),
        ("weir", "M2 M1", False),
        ("orifice", "M1 M2", True),
        ("high pipe", "M1 M2", True),
        ("storm pump", "M1 M2", False),
    ],
)
def test_service_is_reaching_the_outfall_that_dry_weather_flow_does(tmp_path, spill, ends, by_elevation):
    none, raised = ("*", 10.8) if by_elevation else (0, 0.8)
    text = TRUNK.format(ends, *[f"{none} {none}"] * 3) + SPILLS[spill].format(raised, none)
    network, report = both(tmp_path, text, "LPS", option="LINK_OFFSETS ELEVATION" * by_elevation)
    wet = [node for node in ("PLANT", "CREEK") if float(report["Outfall Loading Summary"][node][2]) > 0]
    assert list(network.nodes.index[network.graph.roots]) == wet == ["PLANT"]
    assert {pipe: share for pipe, share in losses(network).items() if share} == {"C1": 0.25, "C2": 1}
    assert warned(network, "(CREEK). They are taken as overflows") and found(network, "overflow", "node") == [
        "CREEK"
    ]
    assert len(list_facilities(network)) == (spill == "storm pump")


def test_an_outfall_with_a_load_of_its_own_counts(tmp_path):
    text = TRUNK.format("M1 M2", *["0 0"] * 3) + "[DWF]\nX FLOW 4\n"
    network, _ = both(tmp_path, text, "LPS")
    assert losses(network) == {"C1": 0.125, "C2": 0.5, "SPILL": 0.5}


def test_a_load_below_a_weir_does_not_make_spilling_a_service(tmp_path):
    text = TRUNK.format("M1 M2", *["0 0"] * 3) + "[DWF]\nX FLOW 4\n" + SPILLS["weir"].format(0.8)
    network, report = both(tmp_path, text, "LPS")
    assert float(report["Outfall Loading Summary"]["CREEK"][2]) == pytest.approx(4, abs=0.02)
    assert losses(network) == {"C1": 0.125, "C2": 0.5, "SPILL": 0.5} and warned(
        network, "each share their part"
    )


def test_a_flap_gate_is_never_turned(tmp_path):
    network, report = both(tmp_path, TRUNK.format("M2 M1", *["0 0"] * 3) + "[LOSSES]\nC1 0 0 0 YES\n", "LPS")
    assert float(report["Outfall Loading Summary"]["PLANT"][2]) == pytest.approx(3, abs=0.02)
    assert losses(network)["SPILL"] == 0.25


def test_each_barrel_is_a_pipe(tmp_path):
    text = TRUNK.format("M1 M2", *["0 0"] * 3).replace("C2 CIRCULAR 0.3 0 0 0", "C2 CIRCULAR 0.3 0 0 0 3")
    network, _ = both(tmp_path, text, "LPS")
    repairs = netres.run(quick(network, uniform(50))).pipes.groupby("asset")["expected_repairs"].sum()
    assert repairs["C2"] == pytest.approx(3 * 0.1 * 1.3 * 0.002416 * 50) and losses(network)["C2"] == 0
