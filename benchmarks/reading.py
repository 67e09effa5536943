"""Reading and cleaning a large export, against reading its features alone; and matching by position."""

import tempfile
from pathlib import Path

import geopandas
import numpy as np
import shapely

import netres
from benchmarks.common import DATA, seconds, show
from netres.study.starting import start_study
from tests.network.layers import CRS, ORIGIN, lon_lat
from tests.network.test_by_position import hidden_register, share_right


def export(count: int) -> geopandas.GeoDataFrame:
    """An invented grid of streets, with gaps, tees, lines drawn either way, disused mains and 20 columns."""
    rng, side = np.random.default_rng(0), round(np.sqrt(count / 1.5))
    corners = 100.0 * np.indices((side, side)).reshape(2, -1).T
    long = corners[corners[:, 0] % 200 == 0]  # each passes a corner at which other lines end
    start, step = (
        np.vstack([corners, long]),
        np.repeat([[0, 100], [200, 0]], [len(corners), len(long)], axis=0),
    )
    paths = (
        ORIGIN
        + start[:, None]
        + np.linspace(0, 1, 4)[:, None] * step[:, None]
        + rng.uniform(-0.1, 0.1, (len(start), 4, 2))
    )
    turned = rng.random(len(paths)) < 0.5
    paths[turned] = paths[turned, ::-1]
    columns = {
        "ASSET_ID": [f"WM{k}" for k in range(len(paths))],
        "MATERIAL": rng.choice(["Cast Iron Pit Cast", "DIP", "PVC", "<blank>"], len(paths)),
        "DIAMETER": rng.choice([6, 8, 12], len(paths)),
        "INSTALL_DATE": rng.integers(-1.5e12, 1.5e12, len(paths)),
        "STATUS": rng.choice(["Active", "Abandoned"], len(paths), p=[0.97, 0.03]),
    }
    others = {
        f"NOTE_{k}": rng.random(len(paths)) if k % 2 else rng.choice([*"abc"], len(paths)) for k in range(15)
    }
    return geopandas.GeoDataFrame(columns | others, geometry=shapely.linestrings(paths), crs=CRS)


def growth(folder: Path) -> None:
    rows, keys = {}, {"units": {"diameter": "in"}, "split_tees": True}
    for count in (20_000, 200_000):
        layer, file, text = export(count), folder / f"{count}.gpkg", folder / f"{count}.geojson"
        layer.to_file(file)
        layer.to_file(text)
        reading = {
            "GeoPackage": lambda file=file: netres.read_network(file, sources=[lon_lat(0, 0)], **keys),
            "GeoJSON": lambda text=text: netres.read_network(text, sources=[lon_lat(0, 0)], **keys),
            "as a sewer": lambda file=file: netres.read_network(file, outfalls=[lon_lat(0, 0)], **keys),
            "matched by position": lambda file=file: netres.read_network(
                file, attributes=file, match="position", **keys
            ),
            "init": lambda file=file: start_study(folder / file.stem, file),
        }
        row = {name: seconds(work) for name, work in reading.items()}
        rows[len(layer)] = row | {
            "GeoPackage / geopandas.read_file": row["GeoPackage"] / seconds(geopandas.read_file, file)
        }
    show("Seconds, by lines", rows)


def matching() -> None:
    rows = {}
    for shift_m, jitter_m in ((0, 0), (3, 0), (6, 0), (3, 1), (0, 2), (3, 3)):
        register, truth = hidden_register(DATA, shift_m * np.array([0.8, -0.6]), jitter_m, seed=1)
        network = netres.read_network(DATA / "utilities" / "modelcreate.inp", attributes=register)
        length_m = network.pipes["length_m"]
        rows[shift_m, jitter_m] = {
            "right": share_right(network, truth),
            "flagged": length_m[network.guessed].sum() / length_m.sum(),
        }
    show(
        "Share of modelcreate.inp's length, by the layer's shift and each line's own scatter in metres", rows
    )


if __name__ == "__main__":
    matching()
    with tempfile.TemporaryDirectory() as scratch:
        growth(Path(scratch))
