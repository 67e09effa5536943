"""Each pipe's material and diameter: as written, or else by a rule or a default."""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd

from netres.core import notes, problems
from netres.core.arrays import Mask, Vector
from netres.core.errors import listing
from netres.io.cells import PLACEHOLDERS
from netres.io.units import INCH_M
from netres.network import idle, materials
from netres.network.fields.sizes import other_unit
from netres.network.materials import MATERIALS, material_named, name_key, recognise
from netres.network.settings import NetworkSettings

SEWER_MATERIALS = ("VCP", "VCP_GASKET", "BRICK", "RCP", "CMP", "NCP", "CSP", "MONO")
PRESSURE_MATERIALS = ("CI", "DI", "ERDI", "COPPER", "PCCP", "AC", *(m for m in MATERIALS if "STEEL" in m))
_DEFAULT_MATERIAL = "CI"
USUAL_RULE = {1900: "CI", 1970: "DI"}  # an example, for water mains
_LEAST_PIPES_FOR_A_RULE, _RULE_STEP_YEARS = 10, 5
_NAMES_SHOWN = 20
_ABSURD_DIAMETER_M, _TINY_DIAMETER_M = 8.0, 0.0121
_FALLBACK_DIAMETER_M = 0.3  # used only when no pipe has a diameter and the user gives no default


def settle_materials(
    pipes: pd.DataFrame, settings: NetworkSettings, origin: str, is_sewer: bool | None
) -> tuple[Vector, Mask]:
    """netres's own name for each pipe's material, and where that is a guess. `origin` is for messages."""
    names = pipes["material"].to_numpy(dtype=object)
    if "joint" in pipes:
        names = _with_joints(names, pipes["joint"].fillna(""), settings)
    idle.warn_for_materials(settings, names)
    km = pipes["length_m"].groupby(names).sum().sort_values(ascending=False) / 1000
    material_of = _meanings(km.drop("", errors="ignore"), settings.materials, origin, is_sewer)
    known = pipes.assign(material=[material_of.get(name, "") for name in names])
    return _filled_materials(known, settings), (known["material"] == "").to_numpy()


def _with_joints(names: Vector, joints: pd.Series, settings: NetworkSettings) -> Vector:
    """Add the joint to the name where the joint decides the material, and the pair is understood."""

    def with_joint(name: str, joint: str) -> str:
        if not joint or materials.is_stated(name, settings.materials):
            return name
        _, joint_decides = recognise(name)
        material, _ = recognise(f"{name} {joint}")
        return f"{name} {joint}" if joint_decides and material else name

    pairs = list(zip(names, joints, strict=True))
    name_of = {pair: with_joint(*pair) for pair in set(pairs)}
    return np.array([name_of[pair] for pair in pairs], dtype=object)


def _meanings(km: pd.Series, own: Mapping[str, str], where: str, is_sewer: bool | None) -> dict[str, str]:
    """The material of each name: as the user's `own` says, or else as recognised. `km` is length by name."""
    stated = {name_key(name): _stated(meant, f"materials.{name}") for name, meant in own.items()}
    material_of = {name: stated[name_key(name)] for name in km.index if name_key(name) in stated}
    unrecognised, concrete = [], []
    for name in km.index.difference(list(material_of), sort=False):
        material, joint_assumed = recognise(name)
        if material is None:
            unrecognised.append(name)
        elif materials.is_plain_concrete(name):
            concrete.append(name)
            continue
        elif joint_assumed or (name.isupper() and name.upper() != material):
            notes.assume(_read_as(name, km[name], material))
        material_of[name] = material or _DEFAULT_MATERIAL
    if unrecognised:
        problems.report(_unrecognised_message(unrecognised, km, where))
    by_material = km[list(material_of)].groupby(material_of).sum()
    return material_of | {name: _concrete(name, km[name], by_material, is_sewer) for name in concrete}


def _stated(name: str, key: str) -> str:
    """Nothing, for a name such as "unknown"."""
    if name.strip().lower() in PLACEHOLDERS:
        return ""
    return problems.attempt(lambda: material_named(name, key), _DEFAULT_MATERIAL)


def _read_as(name: str, km: float, material: str) -> str:
    return f"Material '{name}' ({km:,.1f} km) is read as {material}: {MATERIALS[material]}."


def _concrete(name: str, km: float, others_km: pd.Series, is_sewer: bool | None) -> str:
    """Concrete is sewer pipe in a sewer, and pressure pipe elsewhere. The other materials can show which."""
    sewer_km, pressure_km = (
        others_km[others_km.index.isin(m)].sum() for m in (SEWER_MATERIALS, PRESSURE_MATERIALS)
    )
    material = "CSP" if (sewer_km >= pressure_km if is_sewer is None else is_sewer) else "PCCP"
    notes.assume(message := _read_as(name, km, material))
    if not is_sewer:
        entry = f'{json.dumps(name, ensure_ascii=False)} = "{material}"'
        notes.warn(
            f"{message} It is ambiguous: PCCP, RCP or CSP. Say which, as in materials = {{ {entry} }}."
        )
    return material


def _unrecognised_message(names: list[str], km: pd.Series, where: str) -> str:
    """What is wrong with each name, and a `materials` line for the user to complete."""
    causes, entries = [], []
    for name in names:
        meanings = materials.meanings(name)
        cause = f"ambiguous: {' or '.join(meanings)}" if meanings else "unknown"
        causes.append(f"'{name}' ({km[name]:,.2f} km) is {cause}")
        entries.append(f'{json.dumps(name, ensure_ascii=False)} = "{meanings[0] if meanings else "unknown"}"')
    return (
        f"{where}: material {listing(causes, _NAMES_SHOWN)}. Say what each is under [network], as in\n"
        f"  materials = {{ {', '.join(entries[:_NAMES_SHOWN])} }}\n"
        f'The materials are {", ".join(MATERIALS)}. One that is "unknown" counts as a blank.'
    )


def _filled_materials(pipes: pd.DataFrame, settings: NetworkSettings) -> Vector:
    """Blanks take the material of their year, if there is a rule, or else the default."""
    material, year = pipes["material"].to_numpy(dtype=object, copy=True), pipes["year"].to_numpy(dtype=float)
    km, dated = pipes["length_m"].to_numpy() / 1000, (material == "") & np.isfinite(year)
    rule = {
        first: _stated(name, f"material_by_year.{first}")
        for first, name in sorted(settings.material_by_year.items())
    }
    if rule and dated.any():
        period = np.maximum(np.searchsorted(list(rule), year[dated], side="right") - 1, 0)
        material[dated] = np.array(list(rule.values()), dtype=object)[period]
        shares = pd.Series(km[dated]).groupby(material[dated]).sum().drop("", errors="ignore")
        taken = listing(f"{name} ({length:,.1f} km)" for name, length in shares.items())
        notes.assume(f"{dated.sum():,} pipes have no material, and take that of their year: {taken}.")
    else:
        settings.warn_idle("no pipe has a year and lacks a material", "material_by_year")
    default = _stated(settings.default_material or "", "default_material") or _DEFAULT_MATERIAL
    if (blank := material == "").any():
        message = (
            f"{blank.sum():,} pipes ({km[blank].sum():,.1f} km) have no material and are taken as {default}."
        )
        notes.assume(message)
        if settings.default_material is None:
            notes.warn(f"{message} Give `attributes` or `default_material`.{_offer(pipes, blank & dated)}")
    return np.where(blank, default, material)


def _offer(pipes: pd.DataFrame, dated: Mask) -> str:
    if not dated.any():
        return ""
    learnt = rule_by_year(pipes)
    entries = ", ".join(f'{first} = "{name}"' for first, name in (learnt or USUAL_RULE).items())
    basis = "which is what most of the other pipes of those years are" if learnt else "with your own years"
    return (
        f" For the {dated.sum():,} with a year, you could give material_by_year = {{ {entries} }}, {basis}."
    )


def rule_by_year(pipes: pd.DataFrame) -> dict[int, str]:
    """The first year of each run of years in which one material was laid most. Empty if too few are known."""
    known = pipes[(pipes["material"] != "") & pipes["year"].notna()]
    if len(known) < _LEAST_PIPES_FOR_A_RULE:
        return {}
    period = (known["year"] // _RULE_STEP_YEARS * _RULE_STEP_YEARS).astype(int)
    most = known["length_m"].groupby([period, known["material"]]).sum().unstack(fill_value=0).idxmax(axis=1)
    return {int(first): str(name) for first, name in most[most != most.shift()].items()}


def settle_diameters(diameter_m: pd.Series, default_m: float | None) -> tuple[Vector, Mask]:
    """The diameters, with the user's default or else their median for those that are unknown; and which."""
    _warn_of_odd_diameters(diameter_m)
    unknown = ~(diameter_m > 0).to_numpy()
    median_m = _FALLBACK_DIAMETER_M if unknown.all() else float(diameter_m[~unknown].median())
    stand_in_m = default_m or median_m
    if unknown.any():
        which = listing(diameter_m.index[unknown])
        message = f"{unknown.sum():,} pipes have no diameter ({which}); {stand_in_m:g} m is used."
        notes.assume(message)
        if default_m is None and not (unknown.all() and problems.any_found()):
            notes.warn(f"{message} Set `default_diameter_m` to choose another.")
    return np.where(unknown, stand_in_m, diameter_m.to_numpy(dtype=float)), unknown


def _warn_of_odd_diameters(diameter_m: pd.Series) -> None:
    absurd = diameter_m[diameter_m > _ABSURD_DIAMETER_M]
    if len(absurd):
        sizes = listing(f"{pipe} ({size:.1f} m, {size / INCH_M:.0f} in)" for pipe, size in absurd.items())
        notes.warn(f"{len(absurd)} pipes have absurd diameters: {sizes}. They are used as given; check them.")
    tiny = diameter_m[(diameter_m > 0) & (diameter_m < _TINY_DIAMETER_M)]
    if 0 < 2 * len(tiny) < diameter_m.count():
        sizes = listing(f"{pipe} ({1000 * size:g} mm)" for pipe, size in tiny.items())
        notes.warn(
            f"{len(tiny)} pipes have diameters that may be inches: {sizes}. They are used as given; check "
            "them."
        )
    if units := other_unit(diameter_m.to_numpy(dtype=float)):
        read_as, likely = ("inches" if unit == "in" else unit for unit in units)
        notes.warn(
            f"The median diameter is {1000 * diameter_m.median():,.0f} mm. The sizes look like {likely} that "
            f"were read as {read_as}. They are used as given; check their unit."
        )
