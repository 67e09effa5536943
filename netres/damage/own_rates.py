"""The user's own repair rates: a table, a Python function, or the file that `netres calibrate` writes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Mask, Vector
from netres.core.errors import InputError, listing
from netres.damage.curves import OwnFunction, Posterior, Tabulated, Term
from netres.damage.published import ala_2001
from netres.io.tables import Table, read_table
from netres.io.text import expecting, read_json
from netres.network.materials import material_named
from netres.network.model import Network

_FIELDS = {
    "pgv_cm_s": ["pgv_cm_s"],
    "repairs_per_km": ["repairs_per_km", "repair_rate"],
    "material": ["material"],
}
_ANY_MATERIAL = ""
_DIAMETER_TOLERANCE = 1e-6  # relative: a change of units must not move a pipe past a limit
_GREATEST_DRAW = 50  # ln a or b of this size means a damaged file


def function_terms(function: Callable[..., Any], pipes: pd.DataFrame) -> list[Term]:
    """A term for each pair of material and diameter that the pipes have."""
    pair_of_pipe, pairs = pd.factorize(pd.MultiIndex.from_frame(pipes[["material", "diameter_m"]]))
    return [
        Term(1.0 * (pair_of_pipe == number), OwnFunction(function, material, diameter_m))
        for number, (material, diameter_m) in enumerate(pairs)
    ]


def table_terms(path: Path, pipes: pd.DataFrame) -> list[Term]:
    """A curve for each material. Rows with no material serve every other one."""
    table = read_table(path, _FIELDS)
    table.require_rows()
    pgv = table.numbers("pgv_cm_s", least=0)
    per_km = table.numbers("repairs_per_km", least=0)
    row_material = _row_materials(table, path)
    repeated = pd.MultiIndex.from_arrays([row_material, pgv]).duplicated()
    table.refuse(repeated, "pgv_cm_s", "the PGV repeats", "Keep one row.")
    curve_material = _curve_materials(pipes, row_material, path)
    terms = []
    for material in np.unique(curve_material):
        rows = row_material == material
        table.refuse(rows & (pgv[rows].max() == 0), "pgv_cm_s", "no PGV above zero", "Add a row.")
        terms.append(Term(1.0 * (curve_material == material), _from_origin(pgv[rows], per_km[rows])))
    notes.assume(
        f"{path.name} is joined by straight lines from the origin, and carried on past its last row."
    )
    return terms


def _row_materials(table: Table, path: Path) -> Vector:
    written = table.text("material") if table.has("material") else [""] * len(table)
    materials = [material_named(name, str(path)) if name else _ANY_MATERIAL for name in written]
    return np.array(materials, dtype=object)


def _curve_materials(pipes: pd.DataFrame, row_material: Vector, path: Path) -> Vector:
    """For each pipe, the material whose rows it takes: its own if the table has it."""
    listed = pipes["material"].isin(row_material)
    if not listed.all() and _ANY_MATERIAL not in row_material:
        raise InputError(
            f"{path}: there are no rows for {listing(pipes['material'][~listed].unique())}. Add them."
        )
    return pipes["material"].where(listed, _ANY_MATERIAL).to_numpy(dtype=object)


def _from_origin(pgv_cm_s: Vector, per_km: Vector) -> Tabulated:
    """The points in order of PGV, starting at the origin unless one of them is at a PGV of 0."""
    ordered, first = np.unique(np.append(pgv_cm_s, 0.0), return_index=True)
    return Tabulated(ordered, np.append(per_km, 0.0)[first])


def eligible(
    pipes: pd.DataFrame, materials: list[str] | None, diameter_m: tuple[float, float] | None
) -> Mask:
    """The pipes of these materials, within this range of diameter. None sets no limit."""
    low, high = diameter_m or (0.0, np.inf)
    fits = pipes["diameter_m"].between(low * (1 - _DIAMETER_TOLERANCE), high * (1 + _DIAMETER_TOLERANCE))
    if materials is not None:
        fits &= pipes["material"].isin(materials)
    return fits.to_numpy()


def posterior_document(
    ln_a: Vector, b: Vector, fitted_to: dict[str, Any], column: str | None, ln_factors: dict[str, Vector]
) -> dict[str, Any]:
    """The contents of repair_rate.json, which `posterior_terms` reads.

    `fitted_to` holds the arguments of `eligible`. `column` is the pipe attribute that gives each pipe
    its class, and `ln_factors` has the draws of each class's log factor.
    """
    return {
        "format_version": 1,
        "fitted_to": fitted_to,
        "factor_column": column,
        "ln_factors": {label: np.round(draws, 5).tolist() for label, draws in ln_factors.items()},
        "ln_a": np.round(ln_a, 5).tolist(),
        "b": np.round(b, 6).tolist(),
    }


def posterior_terms(path: Path, network: Network) -> list[Term]:
    """A calibrated term for each class and one for pipes in none, and ala-2001 for pipes of other kinds."""
    document = read_json(path)
    with expecting(path, "the repair_rate.json that `netres calibrate` writes"):
        ln_a, b = np.array([document["ln_a"], document["b"]], dtype=float).reshape(2, -1)
        fitted = eligible(network.pipes, **document["fitted_to"])
        ln_a_by_class = {
            label: ln_a + np.array(draws, dtype=float) for label, draws in document["ln_factors"].items()
        }
        _check_draws([ln_a, b, *ln_a_by_class.values()])
        if ln_a_by_class:
            labels = network.labels(document["factor_column"], str(path))
        else:
            labels = np.full(len(fitted), "")
    terms = [
        Term(1.0 * (fitted & (labels == label)), Posterior(class_ln_a, b))
        for label, class_ln_a in ln_a_by_class.items()
    ]
    classless = fitted & ~np.isin(labels, list(ln_a_by_class))
    terms.append(Term(1.0 * classless, Posterior(ln_a, b)))
    if ln_a_by_class and classless.any():
        notes.assume(f"{classless.sum():,} pipes are in no class that {path.name} has a factor for.")
    if not fitted.all():
        notes.assume(
            f"{np.sum(~fitted):,} pipes are not of the kind that {path.name} was fitted to, "
            "and take ala-2001."
        )
        (shaking,) = ala_2001(network.pipes, ground=())
        terms.append(Term(shaking.factor * ~fitted, shaking.curve))
    return terms


def _check_draws(parameters: list[Vector]) -> None:
    """Every parameter needs the same number of draws, at least one, and all of a plausible size."""
    for draws in parameters:
        if not (len(draws) and np.abs(draws).max() < _GREATEST_DRAW and draws.shape == parameters[0].shape):
            raise ValueError("the draws are not usable numbers")
