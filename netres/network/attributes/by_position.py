"""Finding each pipe's line in another layer, by position, direction and diameter.

Points along each pipe vote for the line that suits them best. A shift of the whole layer is taken out first.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from netres.core import notes
from netres.core.arrays import Index, Mask, Matrix, Vector, blocks, spans
from netres.core.errors import InputError
from netres.io import geodata
from netres.io.units import LENGTH_M
from netres.network.cleaning.geometry import Stretches, stretches
from netres.network.fields import sizes
from netres.network.model import Draft
from netres.network.readers.sources import PipeSource
from netres.network.settings import NetworkSettings

_STEP_M, _POINTS_ON_A_PIPE = 15.0, (3, 25)
_POINTS_AT_ONCE, _POINTS_FOR_THE_SHIFT, _SHIFT_ROUNDS = 100_000, 20_000, 8
_GREATEST_ANGLE = np.radians(50)
_NO_DIRECTION_M = 2.0  # a pipe shorter than this may point anywhere
# What each mismatch counts for at most, as a share of the search distance.
_ANGLE_COST, _DIAMETER_COST, _LENGTH_COST, _TIE_COST = 1.0, 0.6, 0.15, 0.08
_LEFT_OUT_COST = 0.5
_SAME_DIAMETER, _OTHER_DIAMETER = np.log(1.05), np.log(1.3)  # a model may hold the bore, not the nominal size
_MATCHED_SHARE, _SURE_SHARE = 0.5, 0.75  # of a pipe's points


class Match(NamedTuple):
    row: Index  # of the layer for each pipe, or -1
    doubt: Vector  # why it may be wrong, or nothing


class _Side(NamedTuple):
    """The pipes, or the layer's lines."""

    length_m: Vector
    diameter_m: Vector
    left_out: Mask | None = None


class _Points(NamedTuple):
    pipe: Index
    xy: Matrix
    direction: Matrix


def on_one_plane(draft: Draft, source: PipeSource) -> tuple[Vector, Vector] | None:
    """The pipes' lines and the layer's, in metres; or None if they do not overlap."""
    assert draft.lines is not None and source.lines is not None
    crs, others = draft.crs or source.crs, source.lines
    if draft.crs and source.crs and draft.crs != source.crs:
        given, wanted = source.crs, draft.crs
        others = shapely.transform(others, lambda xy: geodata.transform_points(xy, given, wanted))
        if not _overlap(draft.lines, others) and _overlap(draft.lines, source.lines):
            notes.warn(
                f"{source.table.name} is in {given.name} and the network in {wanted.name}, but they overlap "
                "only if their coordinates are taken as alike. They are; one CRS is wrong."
            )
            others = source.lines
    if not _overlap(draft.lines, others):
        return None
    if not (draft.crs and source.crs):
        notes.assume(f"The network and {source.table.name} are taken to have the same kind of coordinates.")
    to_metres = geodata.to_metres(crs, shapely.get_coordinates(draft.lines))
    return shapely.transform(draft.lines, to_metres), shapely.transform(others, to_metres)


def _overlap(lines: Vector, others: Vector) -> bool:
    """Whether their boxes meet, or nearly."""
    mine, theirs = (shapely.total_bounds(each).reshape(2, 2) for each in (lines, others))
    margin = 0.1 * np.max(mine[1] - mine[0])
    return bool((mine[0] - margin <= theirs[1]).all() and (theirs[0] <= mine[1] + margin).all())


def match(draft: Draft, source: PipeSource, left_out: Mask, settings: NetworkSettings) -> Match:
    """A line that is `left_out` is matched only where no other is nearly as good."""
    plane = on_one_plane(draft, source)
    if plane is None:
        raise InputError(
            f"{source.table.name}: its lines lie nowhere near the network's, so they cannot be matched by "
            "position. Give the network's `crs`, and check the layer's."
        )
    (lines, others), reach_m = plane, settings.match_m
    mine = _Side(shapely.length(lines), draft.pipes["diameter_m"].to_numpy(dtype=float))
    search = _Search(
        stretches(others),
        mine,
        _Side(shapely.length(others), _diameters_m(source, settings), left_out),
        reach_m,
    )
    points = _points_along(lines)
    shift = _shift(search, points)
    if np.hypot(*shift) > 0.1:
        notes.assume(
            f"{source.table.name} lies {shift[0]:.1f} m east and {shift[1]:.1f} m north of the network. "
            "That is allowed for."
        )
    material, values = _labels(source)
    parts = blocks(np.arange(len(points.pipe)), _POINTS_AT_ONCE)
    votes = pd.concat(_votes(search.pairs(points, part, shift), values, reach_m) for part in parts)
    found = _count(votes.assign(pipe=points.pipe[votes["point"]]), material, np.bincount(points.pipe), search)
    if (found.row < 0).all():
        raise InputError(
            f"{source.table.name}: none of its lines runs within {reach_m:g} m of a pipe. Raise `match_m`, "
            "and check both CRSs."
        )
    return found


def _diameters_m(source: PipeSource, settings: NetworkSettings) -> Vector:
    """Only to tell lines apart, so a unit that is not stated is the likely one."""
    table = source.table
    if not table.candidates("diameter"):
        return np.full(len(table), np.nan)
    unit = settings.units.get("diameter")
    if table.unit_factor("diameter", LENGTH_M, unit) is None:
        likely = sizes.likely_unit(sizes.written_diameters(table)[0].numbers("diameter", blanks=True))
        unit = likely.unit if likely else None
    return sizes.diameters_m(table, unit)


def _labels(source: PipeSource) -> tuple[Index, Index]:
    """A number for each row's material, and one for its material and year."""
    table = source.table
    material, year = (
        pd.factorize(table.written(headers[0]).str.lower())[0] if headers else np.zeros(len(table), dtype=int)
        for headers in map(table.candidates, ("material", "year"))
    )
    return material, material * (year.max(initial=0) + 1) + year


def _points_along(lines: Vector) -> _Points:
    length_m = shapely.length(lines)
    count = np.clip(length_m // _STEP_M, *_POINTS_ON_A_PIPE).astype(np.int64)
    pipe = np.repeat(np.arange(len(lines)), count)
    share = (spans(np.zeros_like(count), count) + 0.5) / count[pipe]
    parts = stretches(lines)
    ends_m = np.cumsum(parts.length)
    first, last = (np.searchsorted(parts.line, pipe, side=side) for side in ("left", "right"))
    along_m = (ends_m - parts.length)[first] + share * length_m[pipe]
    part = np.clip(np.searchsorted(ends_m, along_m), first, last - 1)
    direction = parts.direction[part]
    return _Points(
        pipe, parts.start[part] + direction * (along_m - (ends_m - parts.length)[part])[:, None], direction
    )


class _Search:
    def __init__(self, parts: Stretches, mine: _Side, theirs: _Side, reach_m: float) -> None:
        self.parts, self.mine, self.theirs, self.reach_m = parts, mine, theirs, reach_m
        ends = parts.start + parts.direction * parts.length[:, None]
        self._tree = shapely.STRtree(shapely.linestrings(np.stack([parts.start, ends], axis=1)))

    def diameter_gap(self, pipe: Index, row: Index) -> Vector:
        """From 0 for the same diameter, or one that is unknown, to 1 for another."""
        with np.errstate(all="ignore"):
            gap = np.abs(np.log(self.mine.diameter_m[pipe] / self.theirs.diameter_m[row]))
        return np.nan_to_num(np.clip((gap - _SAME_DIAMETER) / (_OTHER_DIAMETER - _SAME_DIAMETER), 0, 1))

    def pairs(self, points: _Points, chosen: Index, shift: Vector) -> pd.DataFrame:
        """Each of the chosen points with each stretch that could be its own, the best first."""
        xy, parts = points.xy[chosen] + shift, self.parts
        near, part = self._tree.query(shapely.box(*(xy - self.reach_m).T, *(xy + self.reach_m).T))
        point, row, along = chosen[near], parts.line[part], parts.direction[part]
        pipe, offset = points.pipe[point], xy[near] - parts.start[part]
        gap = np.clip(np.einsum("ij,ij->i", offset, along), 0, parts.length[part])[:, None] * along - offset
        distance_m = np.hypot(*gap.T)
        sine2 = 1 - np.einsum("ij,ij->i", points.direction[point], along) ** 2
        length_gap = np.minimum(
            np.abs(np.log((self.mine.length_m[pipe] + 1) / (self.theirs.length_m[row] + 1))), 1
        )
        mismatch = (
            _ANGLE_COST * sine2 + _DIAMETER_COST * self.diameter_gap(pipe, row) + _LENGTH_COST * length_gap
        )
        mismatch += 0 if self.theirs.left_out is None else _LEFT_OUT_COST * self.theirs.left_out[row]
        found = pd.DataFrame({"point": point, "row": row, "cost": distance_m + self.reach_m * mismatch})
        found[["east_m", "north_m", "across_east", "across_north"]] = np.column_stack(
            [gap, -along[:, 1], along[:, 0]]
        )
        runs_along = (sine2 < np.sin(_GREATEST_ANGLE) ** 2) | (self.mine.length_m[pipe] < _NO_DIRECTION_M)
        return found[(distance_m <= self.reach_m) & runs_along].sort_values(["point", "cost"])


def _shift(search: _Search, points: _Points) -> Vector:
    """The move that best lays the pipes on the layer, by robust least squares across each line."""
    some = np.arange(0, len(points.pipe), len(points.pipe) // _POINTS_FOR_THE_SHIFT + 1)
    shift, gaps_m = np.zeros(2), []
    for _ in range(_SHIFT_ROUNDS):
        best = search.pairs(points, some, shift).drop_duplicates("point")
        if best.empty:
            return np.zeros(2)
        across = best[["across_east", "across_north"]].to_numpy()
        gap_m = np.einsum("ij,ij->i", across, best[["east_m", "north_m"]].to_numpy())
        gaps_m.append(np.mean(np.abs(gap_m)))
        weight = 1 / (1 + (gap_m / (0.2 + 2 * gaps_m[-1])) ** 2)
        shift = shift + np.linalg.lstsq(across * weight[:, None], gap_m * weight, rcond=0.02)[0]
    return shift if gaps_m[-1] < 0.8 * gaps_m[0] else np.zeros(2)


def _votes(pairs: pd.DataFrame, values: Index, reach_m: float) -> pd.DataFrame:
    """Each point's best row, and whether one with other values suits it about as well."""
    pairs = pairs.assign(value=values[pairs["row"]])
    best = pairs.groupby("point")[["cost", "value"]].transform("first")
    is_rival = (pairs["value"] != best["value"]) & (pairs["cost"] < best["cost"] + _TIE_COST * reach_m)
    votes = pairs.drop_duplicates("point")[["point", "row"]]
    return votes.assign(rival=votes["point"].isin(pairs["point"][is_rival]))


def _count(votes: pd.DataFrame, material: Index, points: Index, search: _Search) -> Match:
    """Each pipe takes the material with the most votes, and the row with the most among those of it."""
    votes = votes.assign(material=material[votes["row"]])
    votes["for_material"] = votes.groupby(["pipe", "material"])["row"].transform("size")
    votes["for_row"] = votes.groupby(["pipe", "row"])["row"].transform("size")
    won = votes.sort_values(["for_material", "for_row"], ascending=False, kind="stable").drop_duplicates(
        "pipe"
    )
    cast, contested = (np.bincount(votes["pipe"], weight, len(points)) for weight in (None, votes["rival"]))
    won = won[(cast >= _MATCHED_SHARE * points)[won["pipe"]]]
    pipe, row = won["pipe"].to_numpy(), won["row"].to_numpy()
    reasons = {
        "the diameters differ": search.diameter_gap(pipe, row) >= 1,
        "another line fits as well": 2 * contested[pipe] > points[pipe],
        "the line runs along only part of it": cast[pipe] < _SURE_SHARE * points[pipe],
        "it runs along lines of several materials": won["for_material"].to_numpy() < _SURE_SHARE * cast[pipe],
    }
    found = Match(np.full(len(points), -1), np.full(len(points), "", dtype=object))
    found.row[pipe], found.doubt[pipe] = row, np.select(list(reasons.values()), list(reasons), "")
    return found
