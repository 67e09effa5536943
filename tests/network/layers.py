"""Small layers in metres, and questions to ask of a network."""

import geopandas
import numpy as np
import shapely

import netres
from tests.builders import damage_table

ORIGIN, CRS = np.array([590_000, 4_130_000]), 32610


def placed(shapes):
    return shapely.transform(np.array(shapes, dtype=object), lambda xy: xy + ORIGIN)


def mains(*paths, **columns):
    """Each path is a list of points, or None. The pipes are W0, W1 and so on."""
    usual = {"pipe": [f"W{k}" for k in range(len(paths))], "diameter_mm": 200, "material": "PVC"}
    given = {name: values for name, values in (usual | columns).items() if values is not None}
    lines = placed([None if path is None else shapely.LineString(path) for path in paths])
    return geopandas.GeoDataFrame(given, geometry=lines, crs=CRS)


def row_of(count, **columns):
    """Pipes of 100 m, end to end from the origin."""
    return mains(*([(100 * k, 0), (100 * k + 100, 0)] for k in range(count)), **columns)


def lon_lat(x, y):
    return list(geopandas.GeoSeries(placed([shapely.Point(x, y)]), crs=CRS).to_crs(4326)[0].coords[0])


def losses(network):
    """The share of demand that is lost when each pipe alone breaks."""
    damage = damage_table(*((pipe, pipe, 0, True) for pipe in network.pipes.index))
    return netres.evaluate(network, damage, workers=1)["demand_unsatisfaction"].to_dict()


def warned(network, words):
    return any(words in warning for warning in network.notes.warnings)


def found(network, finding, column="pipe"):
    return sorted(network.findings.loc[network.findings["finding"] == finding, column])
