"""Which way each node can move without making anything worse."""

import numpy as np

from mtac_pipeline.csp import model, terms
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.structure.network import Network
from mtac_pipeline.support.arrays import Ints, Mask, run_heads, zeros

_RISING, _FALLING, _EITHER = 1, 2, 3
"""Bits for the changes that may do harm."""
_TURNED = np.array([0, _FALLING, _RISING, _EITHER])


def may_need_more(network: Network, layers: list[Ints], literals: Ints, goal: int) -> Mask:
    """The nodes for which a smaller value might falsify one of the literals, or raise the goal."""
    harm = zeros(len(network))
    harm[goal] = _RISING
    _pass_on(network, harm, literals, zeros(len(literals)) + _FALLING)
    for nodes in reversed(layers):
        forms = network.forms(nodes := nodes[harm[nodes] > 0])
        own, gate = harm[nodes][forms.row], network.gate[nodes][forms.row]
        is_signed = network.low[terms.variable(forms.term)] < 0
        is_product = (gate == gates.FIRST_OPERATION + model.TIMES) & ~np.isin(forms.row, forms.row[is_signed])
        follows = np.isin(gate, (gates.SUM, gates.EXCESS, gates.AT_MOST_ZERO, gates.MAXIMUM)) | is_product
        follows |= (gate == gates.ELEMENT) & ~run_heads(forms.row)
        own = np.where((gate == gates.AT_MOST_ZERO) ^ (forms.coefficient < 0), _TURNED[own], own)
        _pass_on(network, harm, forms.term, np.where(follows, own, _EITHER))
    return (harm & _FALLING) > 0


def readers(network: Network, layers: list[Ints], chosen: Mask) -> Mask:
    """The chosen nodes, and all that depend on them."""
    found = chosen.copy()
    for nodes in layers:
        read = terms.variable(network.term[network.items(nodes)])
        found[nodes.repeat(network.length[nodes])[found[read]]] = True
    return found


def _pass_on(network: Network, harm: Ints, items: Ints, own: Ints) -> None:
    """From terms to their nodes. A test for the value at one end of a domain is a bound."""
    node, kind, value = terms.variable(items), terms.kind(items), terms.value(items)
    is_equality = kind < terms.AT_MOST
    at_low, at_high = value <= network.low[node], value >= network.high[node]
    falls = (kind != terms.VALUE) & ((~is_equality | at_low) ^ (items & 1).astype(np.bool_))
    own = np.where(is_equality & ~at_low & ~at_high, _EITHER, np.where(falls, _TURNED[own], own))
    np.bitwise_or.at(harm, node, own)
