"""Which kinds of constraint a spec can ever ground to, on any instance.

It errs towards keeping a kind. A specialised engine also checks each instance, so a gap here cannot give a
wrong answer.
"""

from collections.abc import Iterator

from mtac_pipeline.analysis.occurrences import cases
from mtac_pipeline.constraints.registry import KINDS
from mtac_pipeline.grounding.spec.disjunctions import chosen_pairs
from mtac_pipeline.grounding.spec.resources import either_order, has_choices, load_over_time
from mtac_pipeline.grounding.spec.routes import may_hold_routes
from mtac_pipeline.grounding.spec.tabulation import table_scope
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.stand_in import lists_constraints

_DEFINITIONS = ("auxiliaries", "counters", "linears")
"""What naming a subexpression by a new variable may take."""


def is_boolean(domain: s.Collection) -> bool:
    match domain:
        case s.Range(s.Number(0), s.Number(2), s.Number(1)):
            return True
        case s.Listing(parts):
            elements = [None if part.clauses else getattr(part.element, "value", None) for part in parts]
            return elements in ([0, 1], [1, 0])
    return False


def possible_kinds(spec: Spec) -> set[str]:
    """By their names in the registry, and "auxiliaries" if there can be any."""
    return {"clauses", *_kinds(spec)}


def _kinds(spec: Spec) -> Iterator[str]:
    if not lists_constraints(spec):
        yield from ("auxiliaries", *KINDS)
    for find in spec.finds.values():
        is_interval = isinstance(find.domain, s.Range) and getattr(find.domain.step, "value", 0) == 1
        if not (is_interval or is_boolean(find.domain)):
            # It may be wide, with holes.
            yield from (*_DEFINITIONS, "tables")
    for constraint in spec.constraints.values():
        for _, body in cases(constraint):
            yield from _posted(spec, body)
        for node in constraint.walk():
            yield from ("orders", "resources") if either_order(node) else ()
            if isinstance(node, s.Generator) and (load_over_time(node) or chosen_pairs(node)):
                yield from _of_tasks(node)
    if may_hold_routes(spec):
        yield "circuits"
    if spec.objective:
        yield from _general(spec.objective.expression)


def _of_tasks(part: s.Generator) -> Iterator[str]:
    """Even a plain load needs optional tasks if its times leave some starts out."""
    yield from ("resources", "optional_resources")
    load = load_over_time(part)
    yield from ("optional_orders",) if not load or load.is_chosen else ()
    yield from ("orders",) if not load else ()


def _posted(spec: Spec, body: s.Expression) -> Iterator[str]:
    """The forms that ground with no new variable, and otherwise all that its operators could take."""
    match body:
        case _ if _is_clause(body):
            pass
        case s.Compare("!=", left, right) if _is_view(left) and _is_view(right):
            yield "disequalities"
        case s.Compare(operator, left, right) if (
            operator != "!=" and _is_count(spec, left) and _is_count(spec, right)
        ):
            yield "counters"
        case s.Compare(_, left, right) if _is_linear(left) and _is_linear(right):
            yield from ("counters", "linears", "disequalities")
        case s.Aggregate("alldifferent", parts) if all(
            _is_view(part.element) and not part.filters_on_decisions for part in parts
        ):
            yield "all_different"
        case s.Member(items, s.NamedSet()) if all(_is_direct(item) or not item.dynamic for item in items):
            yield from ("binary_tables", "tables")
        case s.Tasks() if not has_choices(body):
            yield from (*_DEFINITIONS, "resources", *(["orders"] if isinstance(body, s.NoOverlap) else []))
        case _:
            yield from _general(body)


def _general(expression: s.Expression) -> Iterator[str]:
    yield from (*_DEFINITIONS, "disequalities")
    for node in (node for node in expression.walk() if node.dynamic):
        match node:
            case s.Member(collection=s.Range()) | s.Length(s.Range()):
                yield from ("operations", "maxima")
            case s.Member():
                yield from ("binary_tables", "tables")
            case s.Compare() if table_scope(node):
                yield from ("binary_tables", "tables")
            case s.Indexed() if not node.is_direct:
                yield "elements"
            case s.Absolute() | s.Aggregate("min" | "max"):
                yield "maxima"
            case s.Aggregate("alldifferent") | s.DistinctRows():
                yield "all_different"
            case s.Circuit():
                yield from ("circuits", "all_different", "tables", "elements", "maxima")
            case s.Tasks():
                yield from ("orders", "resources", "optional_orders", "optional_resources", "maxima")
            case s.Matches():
                yield from ("automata", "elements")
            case s.Arithmetic() if not node.is_linear:
                yield "operations"


def _is_direct(node: s.Node) -> bool:
    return isinstance(node, s.Decision) and node.is_direct


def _is_view(node: s.Node) -> bool:
    """A decision, plus or minus data."""
    if isinstance(node, s.Arithmetic) and node.operator in ("+", "-") and not node.right.dynamic:
        return _is_view(node.left)
    return _is_direct(node)


def _is_literal(node: s.Node) -> bool:
    match node:
        case s.Not(operand):
            return _is_literal(operand)
        case s.Compare(_, left, right) if node.dynamic:
            return (_is_view(left) and not right.dynamic) or (_is_view(right) and not left.dynamic)
    return not node.dynamic and isinstance(node, s.Expression) and node.type.boolean


def _is_clause(node: s.Expression) -> bool:
    match node:
        case s.Logical("or", operands):
            return all(map(_is_literal, operands))
        case s.Aggregate("any", parts):
            return all(_is_literal(part.element) and not part.filters_on_decisions for part in parts)
    return _is_literal(node)


def _is_linear(node: s.Node) -> bool:
    return all(_is_literal(term) or _is_direct(term) for term in _terms(node))


def _is_count(spec: Spec, node: s.Node) -> bool:
    return all(
        _is_literal(term)
        or (isinstance(term, s.Decision) and term.is_direct and is_boolean(spec.finds[term.name].domain))
        for term in _terms(node)
    )


def _terms(node: s.Node) -> Iterator[s.Node]:
    """What a weighted sum is a sum of. Data is left out."""
    match node:
        case _ if not node.dynamic:
            pass
        case s.Negate(operand):
            yield from _terms(operand)
        case s.Arithmetic(_, left, right) if node.is_linear:
            yield from (*_terms(left), *_terms(right))
        case s.Aggregate("sum", parts) if not any(part.filters_on_decisions for part in parts):
            yield from (term for part in parts for term in _terms(part.element))
        case _:
            yield node
