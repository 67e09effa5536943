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
from netres.io.tables import read_table
from netres.io.text import expecting, read_json
from netres.network.materials import material_named
from netres.network.model import Network

_FIELDS = {
    "pgv_cm_s": ["pgv_cm_s"],
    "repairs_per_km": ["repairs_per_km", "repair_rate"],
    "material": ["material"],
}


def function_terms(function: Callable[..., Any], pipes: pd.DataFrame) -> list[Term]:
    kind, kinds = pd.factorize(pd.MultiIndex.from_frame(pipes[["material", "diameter_m"]]))
    return [Term(1.0 * (kind == k), OwnFunction(function, *pair)) for k, pair in enumerate(kinds)]


def table_terms(path: Path, pipes: pd.DataFrame) -> list[Term]:
    """A curve for each material. Rows with no material serve every other one."""
    table = read_table(path, _FIELDS)
    table.require_rows()
    pgv, per_km = table.numbers("pgv_cm_s", least=0), table.numbers("repairs_per_km", least=0)
    written = table.text("material") if table.has("material") else [""] * len(table)
    material = np.array([name and material_named(name, str(path)) for name in written], dtype=object)
    table.refuse(
        pd.MultiIndex.from_arrays([material, pgv]).duplicated(),
        "pgv_cm_s",
        "the PGV repeats",
        "Keep one row.",
    )
    own = pipes["material"].where(pipes["material"].isin(material), "").to_numpy(dtype=object)
    if "" in own and "" not in material:
        raise InputError(
            f"{path}: there are no rows for {listing(pipes['material'][own == ''].unique())}. Add them."
        )
    terms = []
    for name in np.unique(own):
        rows = material == name
        table.refuse(rows & (pgv[rows].max() == 0), "pgv_cm_s", "no PGV above zero", "Add a row.")
        x, first = np.unique(np.append(pgv[rows], 0.0), return_index=True)
        terms.append(Term(1.0 * (own == name), Tabulated(x, np.append(per_km[rows], 0.0)[first])))
    notes.assume(
        f"{path.name} is joined by straight lines from the origin, and carried on past its last row."
    )
    return terms


def eligible(
    pipes: pd.DataFrame, materials: list[str] | None, diameter_m: tuple[float, float] | None
) -> Mask:
    low, high = diameter_m or (0.0, np.inf)
    fits = pipes["diameter_m"].between(low * (1 - 1e-6), high * (1 + 1e-6))
    return (fits & (materials is None or pipes["material"].isin(materials))).to_numpy()


def posterior_document(
    ln_a: Vector, b: Vector, fitted_to: dict[str, Any], column: str | None, ln_factors: dict[str, Vector]
) -> dict[str, Any]:
    """What `posterior_terms` reads. `fitted_to` holds the arguments of `eligible`."""
    factors = {label: np.round(draws, 5).tolist() for label, draws in ln_factors.items()}
    draws = {"ln_a": np.round(ln_a, 5).tolist(), "b": np.round(b, 6).tolist()}
    return {
        "format_version": 1,
        "fitted_to": fitted_to,
        "factor_column": column,
        "ln_factors": factors,
    } | draws


def posterior_terms(path: Path, network: Network) -> list[Term]:
    document = read_json(path)
    with expecting(path, "the repair_rate.json that `netres calibrate` writes"):
        ln_a, b = np.array([document["ln_a"], document["b"]], dtype=float).reshape(2, -1)
        fitted = eligible(network.pipes, **document["fitted_to"])
        shifts = {
            label: ln_a + np.array(draws, dtype=float) for label, draws in document["ln_factors"].items()
        }
        if not len(b) or not all(
            np.abs(draws).max() < 50 and draws.shape == b.shape for draws in (ln_a, b, *shifts.values())
        ):
            raise ValueError("the draws are not usable numbers")
        labels = network.labels(document["factor_column"], str(path)) if shifts else np.full(len(fitted), "")
    terms = [Term(1.0 * (fitted & (labels == label)), Posterior(draws, b)) for label, draws in shifts.items()]
    terms.append(Term(1.0 * (fitted & ~np.isin(labels, list(shifts))), Posterior(ln_a, b)))
    if shifts and terms[-1].factor.any():
        notes.assume(
            f"{int(terms[-1].factor.sum()):,} pipes are in no class that {path.name} has a factor for."
        )
    if not fitted.all():
        notes.assume(
            f"{np.sum(~fitted):,} pipes are not of the kind that {path.name} was fitted to, and take "
            "ala-2001."
        )
        (shaking,) = ala_2001(network.pipes, ())
        terms.append(Term(shaking.factor * ~fitted, shaking.curve))
    return terms
