"""The network as every later stage sees it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netres.core.arrays import Index, Mask, Vector
from netres.core.errors import InputError, suggest
from netres.core.notes import Notes
from netres.io.geodata import WGS84, transform
from netres.io.table_files import column_key
from netres.network.epanet.hydraulic_model import HydraulicModel


@dataclass(frozen=True)
class Graph:
    """Links between nodes, by position. The pipes come first, in order, then pumps, valves and weirs."""

    link_ids: pd.Index
    link_kind: Vector
    start: Index
    end: Index
    roots: Mask  # the sources, or the outfalls of a sewer
    directed: bool = False
    drains: bool = False  # true if flow runs towards the roots, as in a sewer
    roots_named: bool = False  # true if the user chose them


@dataclass(frozen=True, repr=False)
class Network:
    """A pipe network, from `netres.read_network`.

    `pipes` is indexed by pipe id, with `length_m`, `diameter_m`, `material`, `year`, `depth_m`,
    `start_node`, `end_node` and any other known field that was given. `nodes` is indexed by node id, with
    `kind`, `demand_m3_s`, `x` and `y`. `assumptions` lists the defaults that stood in for missing data.
    The other attributes are internal.
    """

    name: str
    pipes: pd.DataFrame
    nodes: pd.DataFrame
    graph: Graph | None
    demand: Vector  # per node, in any one unit
    lines: Vector | None  # a shapely line for each pipe
    crs: CRS | None  # None for a drawing that is not on the map
    other_columns: pd.DataFrame  # as text, by pipe
    hydraulics: HydraulicModel | None
    notes: Notes = field(default_factory=Notes, compare=False)

    @property
    def assumptions(self) -> list[str]:
        return list(self.notes.assumptions)

    def __repr__(self) -> str:
        km = self.pipes["length_m"].sum() / 1000
        return f"<Network {self.name}: {len(self.pipes):,} pipes, {km:,.1f} km, {len(self.nodes):,} nodes>"

    def column(self, name: str) -> Vector:
        return self.pipes[name].to_numpy()

    def labels(self, name: str, where: str) -> Vector:
        """A known field or any other column of the pipe tables, as text. Blanks are empty."""
        for frame in (self.pipes, self.other_columns):
            for header in frame.columns:
                if column_key(header) == column_key(name):
                    return frame[header].astype(object).fillna("").astype(str).to_numpy(dtype=object)
        known = [*self.pipes.columns, *self.other_columns.columns]
        raise InputError(f"{where}: the pipes have no column '{name}'. {suggest(name, known)}")

    def require_location(self) -> None:
        if self.lines is None:
            raise InputError(
                f"{self.name}: the network has no coordinates, and this hazard varies from place to place. "
                'Add coordinates to the file, or use a hazard with kind = "uniform".'
            )
        if self.crs is None:
            raise InputError(
                f"{self.name}: it is not known where on Earth the network lies. Under [network], give "
                'crs = "EPSG:…" if its coordinates are real, or centre = [lon, lat] if they are a drawing.'
            )

    def lon_lat(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        self.require_location()
        assert self.crs is not None
        return transform(x, y, self.crs, WGS84)

    def along(self, pipe: Index, fraction: Vector | float) -> tuple[Vector, Vector]:
        """Longitude and latitude at a fraction of the way along each of these pipes."""
        self.require_location()
        assert self.lines is not None
        points = shapely.line_interpolate_point(self.lines[pipe], fraction, normalized=True)
        return self.lon_lat(shapely.get_x(points), shapely.get_y(points))

    def midpoints(self) -> tuple[Vector, Vector]:
        return self.along(np.arange(len(self.pipes)), 0.5)


@dataclass(frozen=True)
class Draft:
    """What a format's reader found, before attributes, materials and placement are settled.

    No step changes a draft or its tables; each returns new ones.
    """

    name: str
    pipes: pd.DataFrame  # `material` is as written, and empty where blank
    nodes: pd.DataFrame  # kind, demand_m3_s, x, y; `demand` where it has no unit; `fragility` if given
    other_links: pd.DataFrame = field(default_factory=pd.DataFrame)  # start_node, end_node, kind
    lines: Vector | None = None  # a shapely line for each pipe
    vertices: dict[str, list[tuple[float, float]]] = field(default_factory=dict)  # bends, by pipe
    crs: CRS | None = None
    tags: dict[str, str] = field(default_factory=dict)  # by link
    other_columns: pd.DataFrame = field(default_factory=pd.DataFrame)
    hydraulics: HydraulicModel | None = None
    directed: bool = False
