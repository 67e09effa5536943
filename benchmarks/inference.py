"""How often the calibration's intervals hold the truth, and the time that calibration and
sensitivity take.
"""

import tempfile
from pathlib import Path

import numpy as np

import netres
from benchmarks.common import seconds, show
from tests.builders import ROOT, SAN_JOSE, grid_network, scenario
from tests.inference.simulated import simulate_repairs
from tests.inference.test_calibration import prior_draws

TRIALS = 150


def coverage(folder: Path) -> None:
    """Each trial draws its parameters from the prior, and its true PGV field from the shake-map."""
    network, hazard, inside = grid_network(12, 0.01), scenario(grid_m=1500), []
    for seed, (ln_a, ln_b) in enumerate(prior_draws(TRIALS, np.random.default_rng(0)).T):
        repairs = simulate_repairs(folder / "r.csv", network, hazard, ln_a, np.exp(ln_b), seed)
        study = {
            "seed": seed,
            "network": {"file": network},
            "hazard": hazard,
            "calibration": {"repairs": repairs, "steps": 200},
        }
        draws = netres.calibrate(study).calibration_draws
        pairs = {"ln a": (draws["ln_a"], ln_a), "ln b": (draws["ln_b"], ln_b)}
        pairs["rate at 40 cm/s"] = (
            draws["ln_a"] + np.exp(draws["ln_b"]) * np.log(40),
            ln_a + np.exp(ln_b) * np.log(40),
        )
        inside.append(
            {name: 0.16 < np.mean(values < truth) < 0.84 for name, (values, truth) in pairs.items()}
        )
    covered = {name: np.mean([trial[name] for trial in inside]) for name in inside[0]}
    show(
        f"Coverage of 68 % intervals in {TRIALS} trials",
        {"covered": covered | {"standard error": np.sqrt(0.68 * 0.32 / TRIALS)}},
    )


def six_shakemaps(folder: Path) -> None:
    network = grid_network(51, 0.004, corner=(-122.0, 37.22))  # 5,100 pipes, nearly each its own site
    epicentres = [
        [-121.9 + 0.12 * np.cos(angle), 37.32 + 0.1 * np.sin(angle)] for angle in np.arange(6) * np.pi / 3
    ]
    shakemaps = {f"map {k}": scenario(epicentre=at, grid_m=200) for k, at in enumerate(epicentres)}
    repairs, found = simulate_repairs(folder / "r.csv", network, shakemaps["map 2"], -8, 1.6, 1), []
    study = {"network": {"file": network}, "calibration": {"repairs": repairs, "shakemaps": shakemaps}}
    time = seconds(lambda: found.append(netres.calibrate(study)))
    summary = found[0].summary["calibration"]
    row = {"seconds": time, "weight of the true map": found[0].calibration_shakemaps["weight"][2]}
    show(
        "Calibration with six shake-maps",
        {"5,100 pipes": row | {key: summary[key] for key in ("repairs", "r_hat", "effective_draws")}},
    )


def sobol() -> None:
    ruptures = [{"file": ROOT / "hazards" / name} for name in ("hayward-m7.0.json", "san-andreas-m7.9.json")]
    study = {
        "network": {"file": "wntr:Net6", "centre": SAN_JOSE},
        "hazard": {"kind": "scenario", "alternatives": ruptures, "model": {"BA08": 0.5, "CY08": 0.5}},
        "damage": {"repair_rate": {"ala-2001": 0.5, "hazus": 0.5}},
        "performance": {"method": "connectivity", "sinks": ["JUNCTION-100"]},
        "sensitivity": {"runs": 50_000},
    }
    found = []
    time = seconds(lambda: found.append(netres.sensitivity(study)))
    show(
        "Sensitivity with connectivity",
        {"Net6": {"runs": str(found[0].summary["sensitivity"]["runs"]), "seconds": time}},
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        six_shakemaps(Path(scratch))
        sobol()
        coverage(Path(scratch))
