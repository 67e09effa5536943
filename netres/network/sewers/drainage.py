"""Settling a sewer's outfalls, the direction of its pipes, and its lift stations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from netres.core import notes
from netres.core.arrays import Index, Mask
from netres.core.errors import listing
from netres.network import findings
from netres.network.cleaning.joining import components
from netres.network.cleaning.roots import named_nodes
from netres.network.model import Draft
from netres.network.settings import NetworkSettings
from netres.network.sewers import direction, outfalls
from netres.network.sewers.links import Links, links_of

_SPILL_KINDS = "outfall|overflow|^cso$|^sso$"


def drain(draft: Draft, settings: NetworkSettings) -> tuple[Draft, Mask, Mask]:
    """The draft with its links in the direction of flow; its outfalls; and the nodes that only spill."""
    links = links_of(draft)
    island, is_pipe = (
        components(links.start, links.end, links.nodes),
        np.arange(len(links.start)) < len(draft.pipes),
    )
    is_stated = (
        settings.drawn is not None or settings.directed is True or (draft.directed and not draft.is_model)
    )
    if settings.drawn == "upstream":
        links = links.turning(is_pipe)
    elif not is_stated and settings.outfalls == "ends" and not draft.is_model:
        links = links.turning(outfalls.drawn_upstream(links, island))
    chosen, draft = _choose(draft, settings, links, island, trust_drawing=is_stated or draft.is_model)
    spills = draft.nodes["kind"].str.contains(_SPILL_KINDS).to_numpy() & ~chosen
    in_doubt = np.zeros(len(links.start), dtype=bool)
    if not is_stated and settings.directed is None:
        if (
            not draft.is_model
            and (away := outfalls.falling_away(links, chosen) & ~spills & ~_loaded(draft)).any()
        ):
            notes.warn(
                f"Pipes fall to {away.sum():,} dead ends ({listing(draft.nodes.index[away])}), which are "
                "taken as overflows. List any that lead to treatment under `outfalls`."
            )
            draft, spills = (
                draft.noting(findings.OVERFLOW.at(draft.node_points(away), node=draft.nodes.index[away])),
                spills | away,
            )
        links, in_doubt = _mended(draft, links, island, chosen, spills)
    draft = _reported(_with_directions(draft, links.turned), links, in_doubt & is_pipe, settings)
    return _with_lift_stations(draft, links), chosen, links.draining_to(spills) & ~links.draining_to(chosen)


def _loaded(draft: Draft) -> Mask:
    return draft.nodes["demand_m3_s"].to_numpy(dtype=float) > 0


def _choose(
    draft: Draft, settings: NetworkSettings, links: Links, island: Index, trust_drawing: bool
) -> tuple[Mask, Draft]:
    ids = draft.nodes.index
    if isinstance(settings.outfalls, list):
        chosen = named_nodes(draft, settings.outfalls, "network.outfalls")
    elif settings.outfalls == "ends":
        chosen = links.sinks if trust_drawing else outfalls.lowest_ends(links, island)
        notes.assume(f"The {chosen.sum():,} nodes that no pipe leaves are taken as outfalls.")
    else:
        chosen = (draft.nodes["kind"] == "outfall").to_numpy()
        chosen, draft = _without_overflows(draft, links, chosen) if draft.is_model else (chosen, draft)
    notes.assume(f"Service means that sewage reaches {listing(ids[chosen], 20)}.")
    if (
        isinstance(settings.outfalls, list)
        or not (several := chosen & (np.bincount(island, chosen) > 1)[island]).any()
    ):
        return chosen, draft
    cause = (
        "an overflow"
        if settings.outfalls is None
        else "an overflow, or the end of a line that is drawn the wrong way"
    )
    notes.warn(
        f"{several.sum():,} outfalls ({listing(ids[several])}) each share their part of the sewer with "
        f"another. If one is {cause}, that would make the loss look far too small. List those that lead to "
        "treatment under `outfalls`."
    )
    return chosen, draft.noting(findings.OUTFALL.at(draft.node_points(several), node=ids[several]))


def _without_overflows(draft: Draft, links: Links, every: Mask) -> tuple[Mask, Draft]:
    """A model's outfalls that carry dry-weather flow.

    Links that spill from one's basin to another's are marked.
    """
    loaded = _loaded(draft) if _loaded(draft).any() else links.heads & ~every
    chosen, spilling = outfalls.in_dry_weather(links, every, loaded & ~every)
    if not chosen.any():
        return every, draft
    ids = draft.nodes.index
    if (spare := every & ~chosen).any():
        notes.warn(
            f"No dry-weather flow reaches {spare.sum():,} outfalls ({listing(ids[spare])}). They are taken "
            f"as overflows, and only {listing(ids[chosen])} as treatment. List those that lead to treatment "
            "under `outfalls`."
        )
    if spilling.any():
        notes.assume(
            f"What spills through {listing(draft.links.index[spilling])} to another outfall is not service."
        )
    draft = replace(draft, spilling=tuple(draft.links.index[spilling]))
    return chosen, draft.noting(findings.OVERFLOW.at(draft.node_points(spare), node=ids[spare]))


def _mended(draft: Draft, links: Links, island: Index, chosen: Mask, spills: Mask) -> tuple[Links, Mask]:
    """A model's links stay as they are unless a load cannot drain. A layer's follow their inverts first."""
    needy = _loaded(draft) if draft.is_model and _loaded(draft).any() else ~spills

    def mend(given: Links) -> tuple[Links, Mask]:
        given = given if draft.is_model else given.turning(given.rises)
        return direction.towards(
            given, chosen, needy, barred=given.draining_to(spills)[given.end] & ~given.rises
        )

    mended, in_doubt = mend(links)
    if not draft.is_model and (backwards := direction.mostly_turned(links, mended, island)).any():
        return mend(links.turning(backwards))
    return mended, in_doubt


def _with_directions(draft: Draft, turned: Mask) -> Draft:
    def swapped(links: pd.DataFrame, which: Mask) -> pd.DataFrame:
        if not which.any():
            return links
        start, end = links["start_node"], links["end_node"]
        return links.assign(start_node=end.where(which, start), end_node=start.where(which, end))

    of_pipes, of_others = np.split(turned, [len(draft.pipes)])
    lines = None if draft.lines is None else np.where(of_pipes, shapely.reverse(draft.lines), draft.lines)
    return replace(
        draft,
        pipes=swapped(draft.pipes, of_pipes),
        other_links=swapped(draft.other_links, of_others),
        lines=lines,
    )


def _reported(draft: Draft, links: Links, in_doubt: Mask, settings: NetworkSettings) -> Draft:
    ids, count = draft.links.index, len(draft.pipes)
    turned = links.turned & (settings.drawn is None)
    if turned.any():
        message = (
            f"{turned.sum():,} of {len(ids):,} links ({listing(ids[turned])}) are drawn against the flow, "
            "and are turned round."
        )
        notes.assume(message)
        confirm = ' To confirm that, put drawn = "upstream".' * bool(turned[:count].all())
        notes.warn(f'{message} To keep them as they are, put drawn = "downstream" under [network].{confirm}')
    if in_doubt.any():
        notes.warn(
            f"{in_doubt.sum():,} pipes ({listing(ids[in_doubt])}) close loops, and nothing shows which way "
            "they run. "
            'Give their inverts, or put drawn = "downstream" or "upstream" under [network].'
        )
    uphill = (links.rises & links.can_turn)[:count]
    if uphill.any():
        (notes.assume if draft.is_model else notes.warn)(
            f"{uphill.sum():,} pipes ({listing(ids[:count][uphill])}) run uphill, and are taken to flow all "
            "the same."
        )
    kinds = ((findings.TURNED, turned), (findings.DIRECTION, in_doubt), (findings.UPHILL, uphill))
    return draft.noting(*(kind.on(ids[:count], draft.lines, which[:count]) for kind, which in kinds))


def _with_lift_stations(draft: Draft, links: Links) -> Draft:
    """A force main that no other feeds starts at a lift station."""
    forced = draft.links.reindex(columns=["force_main"])["force_main"].to_numpy(dtype=float) == 1
    starts = np.isin(np.arange(links.nodes), np.setdiff1d(links.start[forced], links.end[forced]))
    starts &= ~draft.nodes["kind"].str.contains("pump|lift").to_numpy()
    if not starts.any():
        return draft
    notes.assume(
        f"The {starts.sum():,} nodes at which force mains start ({listing(draft.nodes.index[starts])}) are "
        "lift stations."
    )
    return replace(draft, nodes=draft.nodes.assign(kind=draft.nodes["kind"].mask(starts, "lift station")))
