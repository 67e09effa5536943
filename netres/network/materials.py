"""The material vocabulary, and the many ways that utilities write it."""

import re
from collections.abc import Mapping

from netres.core.errors import InputError, suggest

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
    "mediumdensitypolyethylene lowdensitypolyethylene polythene pehd pemd peld pe63 pe2406 pe2708 pe3408 "
    "pe4710 pex alkathene highdensitypoly polyethelene",
    "DI": "dip ductile ductileiron ductilecastiron dicl cldi dicml cmldi dci tjdi dipcl mjdi "
    "tjdci mjdci dcip ductilecast spheroidalgraphiteiron nodulariron ggg fonteductile",
    "STEEL": "stl st ms mscl mildsteel carbonsteel stlcl cmlc cs wsp sstl stainlesssteel stainless "
    "wroughtsteel acier stahl acero",
    "RCP": "rcsp rc rcc rcb reinforcedconcrete reinforcedconcretesewer reinfconc reinfconcrete "
    "concretereinforced reinforcedconc reinforcedconcretebox steelreinforcedconcrete",
    "MONO": "cipp castinplace castinplaceconcrete monolithic monolithicconcrete",
    "CSP": "conc con concrete concretesewer beton béton",
    "PVC": "upvc pvcu mpvc pvcm pvco opvc pvcf fpvc c900 c905 pvcc900 polyvinylchloride polyvinyl bluebrute "
    "plasticbluebrute pvcbluebrute pvcplastic plasticpvc pvcc905 c909 pvcc909 vinyl",
    "CMP": "corrugatedmetal corrugatedsteel corrugatedaluminum corrugatedaluminium",
    "AC": "acp asbest asbestos asbestoscement asbestosconcrete transite frp grp frc fiberreinforcedconcrete "
    "fibrereinforcedconcrete fibrecement fibercement fiberglass fibreglass glassreinforcedplastic "
    "fiberglassreinforcedplastic everite eternit fibrolite",
    "CI": "castiron greycastiron graycastiron greyiron grayiron spuniron pitcastiron spuncastiron cicl "
    "clci cas mjci tjci ljci greycast graycast pitcast spuncast sandcastiron "
    "centrifugalcastiron centrifugallycastiron fontegrise grauguss",
    "NCP": "nrcp nonreinforcedconcrete unreinforcedconcrete concretenonreinforced plainconcrete",
    "WOOD": "woodstave wd",
    "VCP": "vc vsp tcp clay vitrifiedclay terracotta earthenware stoneware vitclay vitrified claytile "
    "saltglazedclay steinzeug",
    "BRICK": "brk brkstn brikstn brickstone stone masonry",
    "ERDI": "erdip hrdip earthquakeresistantductileiron hazardresilientductileiron",
    "COPPER": "cu cop copp",
    "STEEL_RIVETED": "",
    "PCCP": "cpp ccp rccp bwp concretepressure concretecylinder prestressedconcrete "
    "prestressedconcretecylinder barwrapped barwrappedconcrete concretesteelcylinder steelcylinderconcrete "
    "reinforcedconcretecylinder reinforcedconcretepressure",
}
_BY_SPELLING = {name.lower().replace("_", ""): name for name in MATERIALS} | {
    word: name for name, words in _SPELLINGS.items() for word in words.split()
}
_PLAIN_CONCRETE = ("conc", "con", "concrete", "beton", "béton")
_AMBIGUOUS = {
    "cip": ("CI", "MONO"),
    "iron": ("CI", "DI"),
    "plastic": ("PVC", "HDPE"),
    "pl": ("PVC", "HDPE"),
    "cp": ("CSP", "COPPER"),
    "si": ("CI", "STEEL"),  # spun iron, or an abbreviation of steel
    "wroughtiron": ("STEEL_SCREWED", "CI"),
    "wi": ("STEEL_SCREWED", "CI"),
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
    r"|poly(ethylene)? (wrapped|encased)|wrapped|encased|bare|protected|unprotected|water|gas|id|od"
    r"|(s?dr|class|sch|schedule|pn|sn) ?\d+"
)
# How cast iron was cast, which may stand before or after its name.
_CASTING = re.compile(r"(spun|pit|sand|centrifugal(ly)?|vertical(ly)?)(cast)?")
_JOINT_DECIDES = ("STEEL", "AC", "VCP")  # MATERIALS has more than one row for each, by kind of joint


def recognise(name: str) -> tuple[str | None, bool]:
    """The material that a name stands for, if any, and whether its joints had to be assumed."""
    words = " ".join(re.findall(r"[^\W_]+", name.lower()))
    joint = next((kind for kind, pattern in _JOINTS.items() if re.search(rf"\b({pattern})\b", words)), None)
    stripped = re.sub(rf"\b({'|'.join([*_JOINTS.values(), _FILLER_WORDS])})\b", "", words)
    wall, galvanised = _GALVANISED.subn("", stripped.replace(" ", ""))
    material = _BY_SPELLING.get(words.replace(" ", "")) or _BY_SPELLING.get(wall)
    if material is None and _BY_SPELLING.get(_CASTING.sub("", wall)) == "CI":
        material = "CI"
    if material is None and (plastic := _BY_SPELLING.get(wall.replace("plastic", ""))) in ("PVC", "HDPE"):
        material = plastic
    if material is None and (short := _with_abbreviation(name)):
        return short
    if (galvanised and wall in ("", *_IRON)) or (joint == "SCREWED" and wall in _IRON):
        material = "STEEL"
    if galvanised and material == "STEEL" and joint in (None, "PLAIN"):
        return "STEEL_SCREWED", True
    if material in _JOINT_DECIDES and f"{material}_{joint}" in MATERIALS:
        return f"{material}_{joint}", False
    return material, material in _JOINT_DECIDES and joint is None


def _with_abbreviation(name: str) -> tuple[str, bool] | None:
    """A name that is given twice, as in 'Ductile Iron - DI' or 'CIP (cast iron)', where its parts agree."""
    parts = [part.strip() for part in re.split(r"\s[-–]\s|[():=]", name) if part.strip()]
    if len(parts) != 2:
        return None
    found = [recognise(part) for part in parts]
    for (material, assumed), other, (second, _) in zip(found, parts[::-1], found[::-1], strict=True):
        if material and (material == second or material in meanings(other) or other.isdigit()):
            return material, assumed
    return None


def meanings(name: str) -> tuple[str, ...]:
    """What an ambiguous name may stand for, the more usual first."""
    return _AMBIGUOUS.get(re.sub(r"[\W_]+", "", name.lower()), ())


def is_a_name(name: str) -> bool:
    return bool(recognise(name)[0] or meanings(name))


def is_plain_concrete(name: str) -> bool:
    """Whether the name says concrete, and not whether that is sewer pipe or pressure pipe."""
    words = re.findall(r"[^\W_]+", name.lower())
    return (
        recognise(name)[0] == "CSP"
        and "sewer" not in words
        and any(w.startswith(_PLAIN_CONCRETE) for w in words)
    )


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
