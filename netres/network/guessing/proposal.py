"""Reading a network's file to find the settings that it needs."""

from collections.abc import Callable
from pathlib import Path

from netres.core import notes, problems
from netres.core.errors import InputError, listing
from netres.network import findings, reading
from netres.network.attributes import filling
from netres.network.facilities import list_facilities
from netres.network.guessing import columns, places, service
from netres.network.guessing.guesses import Guesses
from netres.network.model import Draft, Network

_USUAL_MATERIAL = {"water": "CI", "sewage": "CSP", "gas": "STEEL"}


def propose(file: Path) -> Guesses:
    """A file that cannot be opened is an error. Other faults are listed, beside what was guessed by then."""
    found = Guesses(file)
    with notes.muted():
        if places.is_table(file):
            _for_table(found)
        else:
            places.guess_stated_crs(found)
        _trying(lambda: _for_draft(found))
        try:
            _describe(found, reading.load_network(found.settings()))
        except InputError as error:
            if not places.is_table(file) and not found.facts:
                raise
            found.faults = problems.messages_of(error)
    return found


def _trying(work: Callable[[], None]) -> None:
    """The last reading reports what is at fault."""
    try:
        with problems.together():
            work()
    except InputError:
        return


def _for_table(found: Guesses) -> None:
    columns.guess_layer(found)
    source = columns.guess_table(found)
    if source.lines is None:
        places.guess_nodes(found, source.table)
    if source.crs is None:
        places.guess_stated_crs(found)
    if source.lines is None or "crs" in found.keys:
        return
    if source.crs is None:
        places.guess_degrees(found, source.lines, None)
    if not (source.crs or "crs" in found.keys) or (
        source.crs and source.crs.is_geographic and not places.could_be_degrees(source.lines)
    ):
        found.offer("crs", "EPSG:…", "The file does not say what its coordinates are.")


def _for_draft(found: Guesses) -> None:
    draft = _read(found)
    if places.check_guessed_crs(found, draft):
        draft = _read(found)
    if draft.lines is not None and draft.crs is None:
        places.guess_degrees(found, draft.lines, draft.pipes["length_m"].to_numpy())
        draft = _read(found) if "crs" in found.keys else draft
    places.describe_place(found, draft)
    draft = service.guess_joins(found, draft)
    service.guess_roots(found, draft)
    _guess_missing_materials(found, draft)


def _read(found: Guesses) -> Draft:
    """A model's tags may be notes of any kind."""
    if not places.is_table(found.file) and "tags" not in found.keys:
        with problems.apart() as faults:
            draft = reading.read_draft(found.settings())
        if not any("[TAGS]" in fault for fault in faults):
            return draft
        found.use("tags", False, "Some of the model's tags are not materials, so none is read as one.")
    return reading.read_draft(found.settings())


def _guess_missing_materials(found: Guesses, draft: Draft) -> None:
    pipes = draft.pipes
    if "guessed" not in pipes or not (blank := pipes["guessed"].str.contains("material")).any():
        return
    dated = blank & pipes["year"].notna()
    if dated.any() and (rule := filling.rule_by_year(pipes[~blank])):
        evidence = (
            f"{dated.sum():,} pipes have a year and no material. From each of these years, most others are "
            "of this."
        )
        found.use("material_by_year", rule, evidence)
        blank &= ~dated
    elif dated.any():
        reason = f"{dated.sum():,} pipes have a year and no material. Say what was laid from each year on."
        found.offer("material_by_year", filling.USUAL_RULE, reason)
    if not blank.any():
        return
    lacking, usual = f"{blank.sum():,} pipes have no material.", _USUAL_MATERIAL[found.carries]
    if found.carries == "water":
        found.offer("default_material", usual, f"{lacking} They are taken as cast iron, with a warning.")
    else:
        found.use("default_material", usual, f"{lacking} This is a usual one for {found.carries}.")
    found.offer(
        "attributes",
        "mains.gpkg",
        "Your register, with materials and years: a table by id, or lines by position.",
    )


def _describe(found: Guesses, network: Network) -> None:
    km = network.pipes["length_m"].sum() / 1000
    facts = [f"{len(network.pipes):,} pipes, of {km:,.1f} km."]
    for use in network.column_uses:
        facts.append(
            f"Columns of {Path(use.table).name}: "
            f"{listing((f'{k} = {v}' for k, v in use.fields.items()), 30)}."
        )
    found.facts[:0] = facts
    found.shortest_share = network.pipes["length_m"].min() / 1000 / km
    if network.graph is None or not network.graph.drains:
        return
    found.has_lift_stations = not list_facilities(network).empty
    outfalls = list(network.nodes.index[network.graph.roots])
    spilling = network.findings.loc[network.findings["finding"] == findings.OVERFLOW.name, "node"]
    if len(spilling) and len(outfalls) == 1 and "outfalls" not in found.keys:
        found.use(
            "outfalls",
            outfalls,
            f"Dry-weather flow reaches no other. The rest are overflows: {listing(spilling, 12)}.",
        )
    else:
        found.facts.append(f"It drains to {listing(outfalls, 12)}.")
