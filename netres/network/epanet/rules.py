"""A model's rule-based controls, in SI. The codes are the toolkit's own."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from netres.core.arrays import Index
from netres.io.units import FLOW_M3_S, FOOT_M
from netres.network.epanet.link_states import SETTING_TO_SI
from netres.network.epanet.toolkit import Count, LinkType, Project


class Variable(IntEnum):
    """What a premise tests (EN_RuleVariable)."""

    DEMAND = 0
    HEAD = 1
    GRADE = 2
    LEVEL = 3
    PRESSURE = 4
    FLOW = 5
    STATUS = 6
    SETTING = 7
    POWER = 8
    TIME = 9
    CLOCK_TIME = 10
    FILL_TIME = 11
    DRAIN_TIME = 12


EQUAL, UNEQUAL, AT_MOST, AT_LEAST, BELOW, ABOVE = range(6)  # EN_RuleOperator
NO_STATUS, IS_OPEN, IS_CLOSED, IS_ACTIVE = range(4)  # EN_RuleStatus
_OR = 3
_LINK_OBJECT, _SYSTEM_OBJECT = 7, 8  # EN_RuleObject
_TOLERANCE = 1e-3  # of EPANET's comparisons, in the project's units
_MISSING = -1e9  # a setting below this is none
_TO_SI = {
    Variable.DEMAND: FLOW_M3_S["cfs"],
    Variable.FLOW: FLOW_M3_S["cfs"],
    **dict.fromkeys((Variable.HEAD, Variable.GRADE, Variable.LEVEL, Variable.PRESSURE), FOOT_M),
}


@dataclass(frozen=True)
class Premise:
    alternative: bool  # joined to the one before by OR
    node: int  # -1 unless it is about a node, and likewise
    link: int
    variable: int
    relation: int
    status: int
    value: float
    tolerance: float


@dataclass(frozen=True)
class Action:
    link: int
    status: int
    setting: float  # NaN if it gives a status


@dataclass(frozen=True)
class Rule:
    premises: tuple[Premise, ...]
    then: tuple[Action, ...]
    otherwise: tuple[Action, ...]
    priority: float


def read_rules(project: Project, link_type: Index) -> tuple[Rule, ...]:
    rules = []
    for rule in range(1, project.count(Count.RULES) + 1):
        if project.get("getruleenabled", rule, out="i"):
            premises, then, otherwise, priority = project.get("getrule", rule, out="iiid")
            rules.append(
                Rule(
                    tuple(_premise(project, rule, k + 1, link_type) for k in range(premises)),
                    tuple(_action(project, "getthenaction", rule, k + 1, link_type) for k in range(then)),
                    tuple(
                        _action(project, "getelseaction", rule, k + 1, link_type) for k in range(otherwise)
                    ),
                    priority,
                )
            )
    return tuple(rules)


def _premise(project: Project, rule: int, number: int, link_type: Index) -> Premise:
    joiner, kind, index, variable, relation, status, value = project.get(
        "getpremise", rule, number, out="iiiiiid"
    )
    node = -1 if kind in (_LINK_OBJECT, _SYSTEM_OBJECT) else index - 1
    link = index - 1 if kind == _LINK_OBJECT else -1
    unit = (
        SETTING_TO_SI.get(link_type[link], 1.0) if variable == Variable.SETTING else _TO_SI.get(variable, 1.0)
    )
    return Premise(joiner == _OR, node, link, variable, relation, status, value * unit, _TOLERANCE * unit)


def _action(project: Project, getter: str, rule: int, number: int, link_type: Index) -> Action:
    index, status, setting = project.get(getter, rule, number, out="iid")
    unit = SETTING_TO_SI.get(LinkType(link_type[index - 1]), 1.0)
    return Action(index - 1, max(status, NO_STATUS), setting * unit if setting > _MISSING else np.nan)
