"""The network as every later stage sees it."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.core.errors import InputError, suggest
from netres.core.notes import Notes
from netres.io.geodata import WGS84, transform
from netres.io.table_files import column_key
from netres.io.tables import Table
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


class ColumnUse(NamedTuple):
    """How one of the user's tables was read."""

    table: str
    fields: dict[str, str]  # the column that fed each field
    unused: list[str]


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
    findings: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)  # see findings.py
    column_uses: tuple[ColumnUse, ...] = ()

    @property
    def assumptions(self) -> list[str]:
        return list(self.notes.assumptions)

    def __repr__(self) -> str:
        km = self.pipes["length_m"].sum() / 1000
        return f"<Network {self.name}: {len(self.pipes):,} pipes, {km:,.1f} km, {len(self.nodes):,} nodes>"

    def column(self, name: str) -> Vector:
        return self.pipes[name].to_numpy()

    @property
    def guessed(self) -> Mask:
        """The pipes whose material or diameter is a stand-in."""
        return (
            self.column("guessed") != "" if "guessed" in self.pipes else np.zeros(len(self.pipes), dtype=bool)
        )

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
        lon, lat = transform(x, y, self.crs, WGS84)
        return np.where(lon > 180, lon - 360, lon), lat  # lines run on past 180°, so that they are not torn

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
    pipes: pd.DataFrame  # `material` is as written. It is empty where blank, as are ends that no id names
    nodes: pd.DataFrame  # kind, demand_m3_s, x, y; `demand` where it has no unit; `fragility` if given
    other_links: pd.DataFrame = field(default_factory=pd.DataFrame)  # start_node, end_node, kind
    lines: Vector | None = None  # a shapely line for each pipe
    vertices: dict[str, list[tuple[float, float]]] = field(default_factory=dict)  # bends, by pipe
    crs: CRS | None = None
    tags: dict[str, str] = field(default_factory=dict)  # by link
    other_columns: pd.DataFrame = field(default_factory=pd.DataFrame)
    hydraulics: HydraulicModel | None = None
    directed: bool = False
    is_model: bool = False  # from EPANET or SWMM
    snapped: bool = False  # whether some ends were joined by their positions
    spilling: tuple[str, ...] = ()  # links of a sewer by which nothing reaches treatment
    tables: tuple[Table, ...] = ()  # those that gave fields of the pipes
    node_table: Table | None = None
    findings: tuple[pd.DataFrame, ...] = ()

    def noting(self, *findings: pd.DataFrame) -> "Draft":
        return replace(self, findings=(*self.findings, *findings))

    def with_pipes(self, rows: Index | Mask) -> "Draft":
        """The draft with these of its pipes, which may be repeated."""
        lines = None if self.lines is None else self.lines[rows]
        others = self.other_columns.reindex(self.pipes.index).iloc[rows]
        return replace(self, pipes=self.pipes.iloc[rows], lines=lines, other_columns=others)

    @property
    def links(self) -> pd.DataFrame:
        """The pipes, then the other links."""
        return pd.concat([self.pipes.assign(kind="pipe"), self.other_links])

    def link_ends(self) -> tuple[Index, Index]:
        """The position of each link's start node, and of its end node."""
        links = self.links
        return self.nodes.index.get_indexer(links["start_node"]), self.nodes.index.get_indexer(
            links["end_node"]
        )

    def node_points(self, nodes: Index | Mask) -> Matrix:
        return self.nodes[["x", "y"]].to_numpy(dtype=float)[nodes]
