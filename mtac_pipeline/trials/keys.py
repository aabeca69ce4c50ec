"""A configuration as the logs of a run name it. A resumed run finds its trials by this, so it must never change."""

from typing import Any

from mtac_pipeline.search.backtracking.settings import Backtracking
from mtac_pipeline.search.cp_sat.settings import CpSat
from mtac_pipeline.search.portfolio.settings import Configuration, Portfolio

_FORMAT_1 = {
    "rules": (),
    "propagation": "check",
    "branching": "k-way",
    "restarts": 0,
    "restart_policy": "geometric",
    **dict.fromkeys(("mixture", "repair", "lattice", "cp_sat", "portfolio")),
    **dict.fromkeys(("last_conflict", "phase_saving", "relaxation"), False),
}
"""Every key has these, in this order. A later schema or field is added only to the keys that it bears on."""


def as_logged(configuration: Configuration) -> dict[str, Any]:
    """For `described`."""
    match configuration:
        case Portfolio(members=members):
            logged = [(name, as_logged(member)) for name, member in members]
            cases = [
                vars(case) | {"schedule": [step.stated_fields() for step in case.schedule]}
                for case in configuration.cases
            ]
            return _FORMAT_1 | {"portfolio": vars(configuration) | {"members": logged, "cases": cases}}
        case Backtracking():
            return _FORMAT_1 | configuration.stated_fields()
        case CpSat():
            return _FORMAT_1 | {"cp_sat": (parts := configuration.stated_fields()).pop("tuning")} | parts
    parts = configuration.stated_fields()
    return _FORMAT_1 | {"rules": parts.pop("rules", ()), configuration.method: parts}
