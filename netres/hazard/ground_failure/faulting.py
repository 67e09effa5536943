"""Which pipes each earthquake's fault would cut, if it broke the ground."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.sparse import csr_array

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.hazard.maps import Catalogue, Faulting, Hazard, MapSet, Sites
from netres.hazard.settings import CrossingSettings
from netres.hazard.sources.distances import OUTCROPS, UNDER_TRACE
from netres.hazard.sources.frames import Frame
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.scaling import rupture_length_km
from netres.io import geodata, layers
from netres.network.model import Network

_END = 1e-6  # a crossing is kept this share of its pipe from either end
_PAST_THE_END_KM = (
    0.05  # a trace reaches this far beyond its ends, and further to its sides, to cover its bends
)


@dataclass(frozen=True)
class TornGround(Hazard):
    sites: Sites
    catalogue: Catalogue
    beneath: Hazard
    position: csr_array  # events × pipes, as in Faulting

    def maps(self, ids: Index) -> MapSet:
        return self._add_to(self.beneath.maps(ids), self.catalogue.event[ids])

    def draw(self, event: Index, between: Index, within: Index) -> MapSet:
        return self._add_to(self.beneath.draw(event, between, within), event)

    def _add_to(self, maps: MapSet, event: Index) -> MapSet:
        return replace(
            maps,
            faulting=Faulting(self.catalogue.events["magnitude"].to_numpy()[event], self.position[event]),
        )

    @property
    def shaking(self) -> Hazard:
        return self.beneath.shaking

    def median_pgv_cm_s(self) -> Vector | None:
        return self.beneath.median_pgv_cm_s()


def with_fault_crossings(hazard: Hazard, network: Network, settings: CrossingSettings) -> TornGround:
    catalogue, known = hazard.catalogue, hazard.shaking.ruptures()
    _require_enough(settings, catalogue, known is not None)
    frame, pipes = _pipes_in_a_frame(network)
    if settings.file is None:
        assert known
        settings.warn_idle("there is no mapped `file` of traces", "layer", "crs", "within_km")
        traces, of_rupture = _own_traces(known[0], frame)
        trace, pipe, position = _crossings(traces, pipes)
        crossed = (of_rupture @ _marks(trace, len(traces)))[known[1]]
        notes.assume(
            "Faults break the ground where the source model has them, which can be a kilometre out. For "
            "the right pipes, give mapped traces as `hazard.fault_crossing.file`."
        )
    else:
        if not layers.has_layers(settings.file):
            settings.warn_idle(f"{settings.file.name} has no named layers", "layer")
        _, pipe, position = _crossings(_mapped_traces(settings, frame), pipes)
        if known:
            points = shapely.line_interpolate_point(pipes[pipe], position, normalized=True)
            crossed = _moved(known[0], frame, points, settings.within_km, catalogue.annual)[known[1]]
        else:
            settings.warn_idle("the earthquake has no rupture of its own", "within_km")
            notes.warn(
                f"The earthquake can break every trace in {settings.file.name}. Leave out those of other "
                "faults."
            )
            crossed = csr_array(np.ones((len(catalogue.events), len(pipe))))
        if len(still := np.setdiff1d(pipe, pipe[crossed.nonzero()[1]])):
            notes.warn(
                f"The pipes {listing(network.pipes.index[still])} cross traces of {settings.file.name} that "
                "no earthquake moves. The source model may lack that fault or have it as blind; or else "
                "raise `within_km`."
            )
    first = _first_on_each_pipe(crossed, pipe, position, len(pipes))
    if count := len(np.unique(first.indices)):
        sources = listing(catalogue.events["source"].iloc[np.unique(first.nonzero()[0])].unique())
        notes.assume(
            f"{count:,} pipes can be cut by earthquakes of {sources}. Each breaks once at most in one."
        )
    else:
        notes.warn(
            "No pipe crosses the trace of any of the hazard's earthquakes, so `hazard.fault_crossing` adds "
            "nothing."
        )
    return TornGround(hazard.sites, replace(catalogue, crossings=True), hazard, first)


def _require_enough(settings: CrossingSettings, catalogue: Catalogue, has_ruptures: bool) -> None:
    if catalogue.events["magnitude"].isna().any():
        raise InputError(
            "hazard.fault_crossing: it needs the earthquake's `magnitude`, and the hazard lacks it. Add it."
        )
    if not has_ruptures and catalogue.annual and (len(catalogue.events) > 1 or catalogue.enveloping):
        raise InputError(
            "hazard.fault_crossing: these maps do not say which fault each comes from. Use kind = "
            '"faults", or one earthquake.'
        )
    if not has_ruptures and settings.file is None:
        raise InputError(
            "hazard.fault_crossing: this hazard has no rupture of its own. Give its trace as `file`."
        )


def _pipes_in_a_frame(network: Network) -> tuple[Frame, Vector]:
    frame = Frame.around(*network.midpoints())
    return frame, shapely.transform(
        network.lines, lambda xy: frame.placed(np.column_stack(network.lon_lat(*xy.T)))
    )


def _mapped_traces(settings: CrossingSettings, frame: Frame) -> Vector:
    assert settings.file
    layer = layers.read_layer(settings.file, settings.layer, settings.crs, "hazard.fault_crossing.crs")
    layer = layer[layer.geometry.notna()]
    if not layer.geom_type.isin(["LineString", "MultiLineString"]).all():
        raise InputError(f"{settings.file}: it holds other shapes than lines. Give the faults' traces alone.")
    lines = layer.geometry.to_numpy()
    return shapely.transform(
        lines, lambda xy: frame.placed(geodata.transform_points(xy, layer.crs, geodata.WGS84))
    )


def _own_traces(ruptures: Ruptures, frame: Frame) -> tuple[Vector, csr_array]:
    """Where each quad's plane meets the ground, if its fault does; and ruptures × those lines."""
    surfaces = ruptures.seen_in(frame).surfaces
    top, down = surfaces.quads[:, :2], surfaces.quads[:, [3, 2]] - surfaces.quads[:, :2]
    down[surfaces.roles & UNDER_TRACE > 0, :, :2] = 0
    ends = (top - down * top[..., 2:] / np.maximum(down[..., 2:], 1e-9))[..., :2]
    breaks = np.flatnonzero(
        (surfaces.roles & OUTCROPS > 0) & (np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) > 0)
    )
    shape = (len(ruptures), len(surfaces.quads))
    members = csr_array((np.ones(len(surfaces.members)), surfaces.members, surfaces.start), shape)
    return shapely.linestrings(ends[breaks]), members[:, breaks]


def _moved(ruptures: Ruptures, frame: Frame, points: Vector, within_km: float, annual: bool) -> csr_array:
    """Ruptures × points on mapped traces.

    A scenario at one point reaches as far as its rupture would be long.
    """
    traces, of_rupture = _own_traces(ruptures, frame)
    moved = of_rupture @ _beside(traces, points, within_km)
    if annual:
        return moved
    epicentres = shapely.points(ruptures.seen_in(frame).hypocentre[:, :2])
    reach_km = rupture_length_km(ruptures.magnitude) + within_km
    near = shapely.distance(epicentres[:, None], points) <= reach_km[:, None]
    return moved + csr_array(1.0 * near * (ruptures.width_km == 0)[:, None])


def _crossings(traces: Vector, pipes: Vector) -> tuple[Index, Index, Vector]:
    """The trace, the pipe and the position along it of every crossing."""
    trace, pipe = shapely.STRtree(pipes).query(traces, "intersects")
    points, pair = shapely.get_coordinates(
        shapely.intersection(traces[trace], pipes[pipe]), return_index=True
    )
    position = shapely.line_locate_point(pipes[pipe[pair]], shapely.points(points), normalized=True)
    return trace[pair], pipe[pair], np.clip(np.nan_to_num(position), _END, 1 - _END)


def _marks(
    trace: Index, traces: int, crossing: Index | None = None, crossings: int | None = None
) -> csr_array:
    """Traces × crossings. By default, each crossing in turn is on one trace."""
    crossing = np.arange(len(trace)) if crossing is None else crossing
    return csr_array(
        (np.ones(len(trace)), (trace, crossing)), (traces, len(trace) if crossings is None else crossings)
    )


def _beside(traces: Vector, points: Vector, within_km: float) -> csr_array:
    """Traces × points: those that lie to the side of a trace, and not beyond its ends."""
    trace, point = shapely.STRtree(points).query(traces, "dwithin", within_km)
    ends: Matrix = shapely.get_coordinates(traces).reshape(-1, 2, 2)[trace]
    along, to = ends[:, 1] - ends[:, 0], shapely.get_coordinates(points)[point] - ends[:, 0]
    length = np.linalg.norm(along, axis=1)
    distance = (to * along).sum(axis=1) / length
    margin = _PAST_THE_END_KM + np.abs(along[:, 0] * to[:, 1] - along[:, 1] * to[:, 0]) / length / 2
    kept = (distance >= -margin) & (distance <= length + margin)
    return _marks(trace[kept], len(traces), point[kept], len(points))


def _first_on_each_pipe(crossed: csr_array, pipe: Index, position: Vector, pipes: int) -> csr_array:
    """From events × crossings to events × pipes."""
    event, crossing = crossed.nonzero()
    _, first = np.unique(event.astype(np.int64) * pipes + pipe[crossing], return_index=True)
    return csr_array(
        (position[crossing[first]], (event[first], pipe[crossing[first]])), (crossed.shape[0], pipes)
    )
