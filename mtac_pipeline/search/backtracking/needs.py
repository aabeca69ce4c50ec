"""Which parts of the backtracking engine some settings can ever need, on any instance of a spec."""

from mtac_pipeline.analysis.needs import is_boolean, possible_kinds
from mtac_pipeline.analysis.stores import may_hold_store
from mtac_pipeline.analysis.symmetry import interchangeable
from mtac_pipeline.constraints.registry import kind_flags
from mtac_pipeline.jit.variants import Constants
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.rules.parsing import needs_counters, reads_of, rule_class
from mtac_pipeline.search.backtracking.settings import Backtracking
from mtac_pipeline.search.backtracking.startup import settled_flags
from mtac_pipeline.search.choosing.mixture import WEIGHTED


def constants(spec: Spec, configuration: Backtracking) -> Constants:
    """The fields of the engine's `Flags` and `Kinds` that are the same on every instance."""
    kinds = possible_kinds(spec)
    rules, mac = configuration.rules, configuration.propagation == "mac"
    reading = [rule for rule in rules if rule_class(spec, rule) != "static"]
    ordering = {rule_class(spec, rule) for rule in reading if rule.orders_variables}
    mixture, settled = configuration.mixture, settled_flags(configuration)
    prunes = any(rule.prunes for rule in rules)
    possible = kind_flags(kinds) | {
        "has_auxiliaries": "auxiliaries" in kinds,
        "booleans": mac,
        "optimises": bool(spec.objective),
        "breaks_symmetry": bool(interchangeable(spec)),
        "orders_first": bool(kinds & {"orders", "optional_orders"}) and mac,
        "has_subset": may_hold_store(spec),
        "colours_first": may_hold_store(spec) and configuration.follows_bounds,
        "walks": may_hold_store(spec) and configuration.follows_bounds,
        "relaxes": configuration.relaxes,
        "covers_first": configuration.relaxes and configuration.follows_bounds,
        "presorts": not mac and not prunes and not mixture and ordering == {"semi-static"},
        "prunes": prunes,
        "probes": False,
        "traces": False,
        "traces_kappa": False,
        "has_weights": any("weighted_degree" in reads_of(spec, rule) for rule in rules)
        or bool(settled["metrics"] & WEIGHTED),
        "variable_rules": any(rule.orders_variables for rule in rules) if mixture else bool(ordering),
        "value_rules": any(rule.orders_values for rule in rules),
    }
    possible |= dict.fromkeys(
        ("has_network", "has_gates", "rescores"), any(needs_counters(spec, rule) for rule in rules)
    )
    if kinds <= {"clauses", "counters"} and all(is_boolean(find.domain) for find in spec.finds.values()):
        settled["booleans"] = mac
    return tuple(sorted((settled | {name: False for name, can in possible.items() if not can}).items()))
