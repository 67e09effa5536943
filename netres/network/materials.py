"""The material vocabulary, and the many ways that utilities write it."""

import json
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError, listing, suggest

# The rows of Alam et al. (2023) table 1, then five more.
MATERIALS = {
    "HDPE": "polyethylene, fused joints",
    "DI": "ductile iron",
    "STEEL": "steel, welded joints",
    "STEEL_GASKET": "steel, gasketed joints",
    "RCP": "reinforced concrete, gasketed joints",
    "MONO": "cast-in-place or monolithic concrete",
    "CSP": "concrete sewer pipe",
    "PVC": "polyvinyl chloride",
    "CMP": "corrugated metal",
    "AC_GASKET": "asbestos cement or fibre-reinforced, gasketed joints",
    "AC": "asbestos cement or fibre-reinforced, cemented joints",
    "CI": "cast iron",
    "NCP": "non-reinforced concrete",
    "WOOD": "wood",
    "VCP_GASKET": "vitrified clay, gasketed joints",
    "VCP": "vitrified clay, cemented joints",
    "BRICK": "brick or stone",
    "ERDI": "earthquake-resistant ductile iron",
    "COPPER": "copper",
    "STEEL_RIVETED": "steel, riveted joints",
    "STEEL_SCREWED": "steel or galvanised iron, screwed joints",
    "PCCP": "concrete pressure pipe",
}

_SPELLINGS = {
    "HDPE": "pe mdpe ldpe pe80 pe100 hppe poly polyethylene highdensitypolyethylene "
    "mediumdensitypolyethylene",
    "DI": "dip ductile ductileiron ductilecastiron dicl cldi dicml cmldi dci tjdi dipcl",
    "STEEL": "stl st ms mscl mildsteel carbonsteel stlcl cmlc",
    "RCP": "rcsp rc rcc rcb reinforcedconcrete reinforcedconcretesewer",
    "MONO": "cipp castinplace castinplaceconcrete monolithic monolithicconcrete",
    "CSP": "conc con concrete concretesewer",
    "PVC": "upvc pvcu mpvc pvcm pvco opvc pvcf fpvc c900 c905 pvcc900 polyvinylchloride",
    "CMP": "corrugatedmetal corrugatedsteel",
    "AC": "acp asbest asbestos asbestoscement asbestosconcrete transite frp grp frc fiberreinforcedconcrete "
    "fibrereinforcedconcrete fibrecement fibercement",
    "CI": "castiron greycastiron graycastiron greyiron grayiron spuniron pitcastiron spuncastiron cicl "
    "clci cas",
    "NCP": "nrcp nonreinforcedconcrete unreinforcedconcrete plainconcrete",
    "WOOD": "woodstave wd",
    "VCP": "vc vsp tcp clay vitrifiedclay terracotta earthenware stoneware",
    "BRICK": "brk brkstn brikstn brickstone stone masonry",
    "ERDI": "erdip hrdip earthquakeresistantductileiron hazardresilientductileiron",
    "COPPER": "cu cop copp",
    "STEEL_RIVETED": "",
    "PCCP": "cpp ccp rccp bwp concretepressure concretecylinder prestressedconcrete "
    "prestressedconcretecylinder",
}
_BY_SPELLING = {name.lower().replace("_", ""): name for name in MATERIALS} | {
    word: name for name, words in _SPELLINGS.items() for word in words.split()
}
_AMBIGUOUS = {
    "cip": ("CI", "MONO"),
    "iron": ("CI", "DI"),
    "plastic": ("PVC", "HDPE"),
    "pl": ("PVC", "HDPE"),
    "cp": ("CSP", "COPPER"),
    "curedinplace": ("VCP", "CSP"),  # a liner: what matters is the pipe around it
}
_JOINTS = {
    "GASKET": r"(rubber )?gasket(ed)?|rubber( ring)?|rrj|push on|bell (and )?spigot|tyton|mechanical|mj",
    "RIVETED": r"rivet(t?ed)?",
    "WELDED": r"(arc |lap |butt )?weld(ed)?",
    "SCREWED": r"screw(ed)?|thread(ed)?",
    "PLAIN": r"(butt )?fused|cement(ed)? joints?|cemented|mortared|lead(ed)?",
}
_GALVANISED = re.compile(r"galv(ani[sz]ed)?|^g[si]p?$")  # in a name without its spaces
_IRON = ("iron", "wroughtiron")  # counted as steel if it is galvanised or screwed
# Words that say nothing of what the pipe's wall is made of.
_FILLER_WORDS = (
    r"((cement|concrete|mortar|epoxy|bitumen|cipp) )*(un)?(lined|lining|liner|coated)|cement mortar"
    r"|epoxy|cml|cl|pipes?|mains?|with|and|joints?|unrestrained|restrained|uncorroded"
)
_JOINT_DECIDES = ("STEEL", "AC", "VCP")  # MATERIALS has more than one row for each, by kind of joint
_DEFAULT_MATERIAL = "CI"
_NAMES_SHOWN = 20


def recognise(name: str) -> tuple[str | None, bool]:
    """The material that a name stands for, if any, and whether its joints had to be assumed."""
    words = " ".join(re.findall(r"[^\W_]+", name.lower()))
    joint = next((kind for kind, pattern in _JOINTS.items() if re.search(rf"\b({pattern})\b", words)), None)
    stripped = re.sub(rf"\b({'|'.join([*_JOINTS.values(), _FILLER_WORDS])})\b", "", words)
    wall, galvanised = _GALVANISED.subn("", stripped.replace(" ", ""))
    material = _BY_SPELLING.get(words.replace(" ", "")) or _BY_SPELLING.get(wall)
    if (galvanised and wall in ("", *_IRON)) or (joint == "SCREWED" and wall in _IRON):
        material = "STEEL"
    if galvanised and material == "STEEL" and joint in (None, "PLAIN"):
        return "STEEL_SCREWED", True
    if material in _JOINT_DECIDES and f"{material}_{joint}" in MATERIALS:
        return f"{material}_{joint}", False
    return material, material in _JOINT_DECIDES and joint is None


def material_named(name: str, where: str) -> str:
    """The material that a name in the setting or file `where` stands for. An unknown name is an error."""
    material, _ = recognise(name)
    if material is None:
        raise InputError(f"{where}: '{name}' is not a material. {suggest(name, MATERIALS)}")
    return material


def name_key(name: str) -> str:
    """A name as it is matched with the entries of the `materials` setting: in any letter case."""
    return name.strip().casefold()


def is_stated(name: str, own: Mapping[str, str]) -> bool:
    """Whether the user's `materials` setting, `own`, says what this name means."""
    return name_key(name) in map(name_key, own)


def resolve(
    names: Vector, length_m: Vector, own: Mapping[str, str], default: str | None, where: str
) -> Vector:
    """The material of every pipe, from its name as written.

    `own` is the user's `materials` setting, which says what names mean, and `default` covers blanks.
    """
    stated = {name_key(name): material_named(meant, f"materials.{name}") for name, meant in own.items()}
    stated[""] = material_named(default or _DEFAULT_MATERIAL, "default_material")
    km = pd.Series(length_m / 1000).groupby(names).sum().sort_values(ascending=False)
    material_of = _recognise_all(km, stated, where)
    if "" in km.index:
        blanks = np.sum(names == "")
        message = f"{blanks:,} pipes ({km['']:,.1f} km) have no material and are taken as {stated['']}."
        notes.assume(message)
        if default is None:
            notes.warn(f"{message} Give `attributes` or `default_material`.")
    return np.array([material_of[name.casefold()] for name in names], dtype=object)


def _recognise_all(km: pd.Series, stated: Mapping[str, str], where: str) -> dict[str, str]:
    """The material of each case-folded name: as `stated`, or else as recognised. `km` is length by name."""
    material_of = dict(stated)
    unrecognised = []
    for name in km.index:
        if name.casefold() in material_of:
            continue
        material, joint_assumed = recognise(name)
        if material is None:
            unrecognised.append(name)
            continue
        material_of[name.casefold()] = material
        is_abbreviation = name.isupper() and name.upper() != material
        if joint_assumed or is_abbreviation:
            notes.assume(
                f"Material '{name}' ({km[name]:,.1f} km) is read as {material}: {MATERIALS[material]}."
            )
    if unrecognised:
        raise InputError(_unrecognised_message(unrecognised, km, where))
    return material_of


def _unrecognised_message(names: list[str], km: pd.Series, where: str) -> str:
    """What is wrong with each name, and a `materials` line for the user to complete."""
    causes = []
    entries = []
    for name in names:
        meanings = _AMBIGUOUS.get(re.sub(r"[\W_]+", "", name.lower()))
        cause = f"ambiguous: {' or '.join(meanings)}" if meanings else "unknown"
        guess = meanings[0] if meanings else "?"
        causes.append(f"'{name}' ({km[name]:,.2f} km) is {cause}")
        entries.append(f'{json.dumps(name, ensure_ascii=False)} = "{guess}"')
    return (
        f"{where}: material {listing(causes, _NAMES_SHOWN)}. Say what each is under [network], as in\n"
        f"  materials = {{ {', '.join(entries[:_NAMES_SHOWN])} }}\n"
        f"The materials are {', '.join(MATERIALS)}."
    )
