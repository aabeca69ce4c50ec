"""The state in which a run begins."""

from dataclasses import replace
from typing import Any

import numpy as np

from mtac_pipeline.engine.limits import NO_LIMIT, first_random
from mtac_pipeline.engine.ring import new_ring
from mtac_pipeline.engine.state import CHECK, FORWARD, MAC, NONE
from mtac_pipeline.propagation.model import Model
from mtac_pipeline.rules import network
from mtac_pipeline.rules.scores import Scores
from mtac_pipeline.search.backtracking.advice.setup import advice_for
from mtac_pipeline.search.backtracking.ordering import new_order
from mtac_pipeline.search.backtracking.settings import Backtracking
from mtac_pipeline.search.backtracking.state import Flags, Search, State, Verdict
from mtac_pipeline.search.backtracking.subset_walk import NO_WALK, new_walk
from mtac_pipeline.search.choosing.mixture import WEIGHTED
from mtac_pipeline.search.choosing.panel import NO_ADVICE
from mtac_pipeline.search.choosing.scoring import NO_NODES, new_nodes
from mtac_pipeline.support.arrays import EMPTY, zeros

PROPAGATIONS = {"check": CHECK, "forward": FORWARD, "mac": MAC}


def settled_flags(configuration: Backtracking) -> dict[str, Any]:
    """The fields of `Flags` that follow from the settings alone."""
    mixture = configuration.mixture
    return {
        "propagation": PROPAGATIONS[configuration.propagation],
        "two_way": configuration.branching == "2-way",
        "restarts": configuration.restarts > 0,
        "luby": configuration.restart_policy == "luby",
        "last_conflict": configuration.last_conflict and not mixture,
        "saves_phases": configuration.phase_saving and not mixture,
        "trails": True,
        "votes": bool(mixture),
        "metrics": mixture.metrics if mixture else 0,
    }


def new_state(
    model: Model,
    scores: Scores,
    configuration: Backtracking,
    seed: int,
    probes: bool,
    exhaustive: bool = False,
) -> State:
    leads = model.store is not None and configuration.follows_bounds and not probes
    walks = leads and model.store is not None and model.store.stands_alone
    if walks:
        scores = replace(scores, network=network.NetworkBuilder().finish(), variables=[])
    domains, graph, mixture = model.domains, scores.network, configuration.mixture
    metrics, trace = (mixture.metrics, mixture.trace) if mixture else (0, "none")
    propagation, node_kinds = PROPAGATIONS[configuration.propagation], set(graph.kind[1:].tolist())
    has_network = bool(node_kinds)
    # Without MAC only decisions assign, so an order that depends on nothing else is known in advance.
    presorts = (
        propagation != MAC and network.PRUNE not in node_kinds and scores.order_is_semi_static and not mixture
    )
    order = new_order(scores, domains.decisions_end, presorts, by_vote=bool(mixture))
    # A traced search is a lesson in finding one solution.
    goal = 0 if exhaustive or trace != "none" else model.csp.goal
    covering = model.covering if configuration.relaxes and not probes else None
    flags = Flags(
        **settled_flags(configuration),
        booleans=model.is_boolean and propagation == MAC,
        presorts=presorts,
        rescores=has_network and not (presorts and all(column.is_static for column in scores.values)),
        optimises=bool(goal),
        breaks_symmetry=len(model.symmetry.taken) > 0
        and configuration.is_complete
        and not exhaustive
        and not probes,
        orders_first=(model.kinds.has_orders or model.kinds.has_optional_orders)
        and propagation == MAC
        and not mixture
        and not probes,
        colours_first=leads and not walks and 2 * model.subset.size >= domains.decisions_end - 1,
        relaxes=covering is not None,
        covers_first=covering is not None and covering.leads and configuration.follows_bounds,
        walks=walks,
        prunes=network.PRUNE in node_kinds,
        probes=probes,
        traces=trace != "none",
        traces_kappa=trace == "kappa",
        has_network=has_network,
        has_gates=has_network and bool(graph.active.any()),
        has_weights=bool(metrics & WEIGHTED)
        or any("weighted_degree" in column.reads for column in (*scores.variables, *scores.values))
        or network.WEIGHTED_DEGREE in node_kinds,
        variable_rules=len(order.variables.sign),
        value_rules=len(order.values.sign),
    )
    nodes = new_nodes(graph, domains.count) if flags.has_network else NO_NODES
    halved = domains.count - domains.decisions_end + int(np.count_nonzero(domains.wide))
    stack = zeros(domains.count + 3 + (int(np.log2(domains.size).sum()) + halved if halved else 0))
    return State(
        **model.propagation_fields(flags),
        stale=new_ring(nodes.count if flags.has_gates else 0),
        prunings=new_ring(nodes.count if flags.prunes else 0),
        nodes=nodes,
        order=order,
        advice=advice_for(model, scores, mixture) if flags.votes and mixture else NO_ADVICE,
        walk=new_walk(model.subset) if flags.walks else NO_WALK,
        search=Search(
            work=0,
            pause_at=0,
            depth=0,
            culprit=NONE,
            saved=domains.low[: domains.decisions_end] - 1 if flags.saves_phases else EMPTY,
            variable=stack,
            value=stack,
            relation=stack,
            mark=stack,
            solution=zeros(domains.decisions_end),
            fixed=EMPTY,
            random=first_random(seed),
            restart_after=NO_LIMIT if exhaustive or walks else configuration.restarts,
            goal=goal,
            floor=int(model.csp.low[goal]),
        ),
        verdict=Verdict(),
    )
