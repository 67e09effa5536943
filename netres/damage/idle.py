"""The keys of [damage] that have no effect, and when."""

from netres.damage.corrosion import corrosion_factor
from netres.damage.settings import DamageSettings
from netres.hazard.maps import Hazard
from netres.network.facilities import list_facilities
from netres.network.model import Network


def warn_for_damage(
    settings: DamageSettings, network: Network, hazard: Hazard, new_material: str | None
) -> None:
    ground, pipes = hazard.catalogue.ground, network.pipes
    if not ground:
        settings.warn_idle("the hazard has no ground failure", "combine", "uncertainty.beta_pgd")
    if new_material != "DI" and not pipes["material"].isin(["CI", "DI"]).any():
        settings.warn_idle("no pipe is of cast or ductile iron", "corrosion")
    elif new_material != "DI" and settings.corrosion and (corrosion_factor(pipes) == 1).all():
        settings.warn_idle("no cast iron pipe is known to be old and in corrosive soil", "corrosion")
    if spread := settings.uncertainty:
        if not spread.beta_pgv and not (ground and spread.beta_pgd):
            spread.warn_idle("the factor does not vary", "slope_per_km", "material_correlation")
        elif spread.slope_per_km is None:
            spread.warn_idle("`slope_per_km` is not given", "material_correlation")
    if facilities := settings.facilities:
        table = list_facilities(network)
        classed = table.index.isin(facilities.classes)
        if "fragility" in network.nodes:
            in_table = network.nodes["fragility"].fillna("").to_numpy()[table["at"]] != ""
            classed |= in_table & (table["node"].to_numpy() >= 0)
        for kind in ("tank", "pump"):
            if not (of_kind := table["kind"].to_numpy() == kind).any():
                facilities.warn_idle(f"the network has no {kind}s", f"{kind}s")
            elif classed[of_kind].all():
                facilities.warn_idle(f"every {kind} has a class of its own", f"{kind}s")
