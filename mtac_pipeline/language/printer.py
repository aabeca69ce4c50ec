"""Expressions back to text that parses to the same thing."""

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.types import UNIT

_CONDITIONAL, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _UNARY, _ATOM = range(9)


def show(node: s.Node, context: int = _CONDITIONAL) -> str:
    """`context` is the weakest binding that may stand here without brackets."""
    text, strength = _show(node)
    return text if strength >= context else f"({text})"


def _row(items: tuple[s.Expression, ...], context: int = _CONDITIONAL) -> str:
    return show(items[0], context) if len(items) == 1 else f"({', '.join(map(show, items))})"


def _parts(parts: tuple[s.Generator, ...]) -> str:
    return ", ".join(map(show, parts))


def _listed(parts: tuple[s.Generator, ...], brackets: str = "[{}]") -> str:
    """Only a union has several parts with loops."""
    if len(parts) > 1 and parts[0].clauses:
        return f"({' | '.join(brackets.format(show(part)) for part in parts)})"
    return brackets.format(_parts(parts))


def _show(node: s.Node) -> tuple[str, int]:
    match node:
        case s.Number(value):
            return str(bool(value) if node.type.boolean else value), _ATOM if value >= 0 else _UNARY
        case s.Symbol(text):
            return repr(text), _ATOM
        case s.Local(name) | s.Constant(name) | s.NamedSet(name) | s.Indexed(name, ()):
            return name, _ATOM
        case s.Weekday(_, (date,)):
            return f"weekday({show(date)})", _ATOM
        case s.Indexed(name):
            return f"{name}[{', '.join(map(show, node.written_indices))}]", _ATOM
        case s.Position(items, collection):
            return f"{collection.name}.index({_row(items)})", _ATOM
        case s.Arithmetic("*", whole, s.Constant(name)) if name == UNIT:
            # The parser makes a whole number a decimal wherever it meets one.
            return _show(whole)
        case s.Negate(operand):
            return f"-{show(operand, _ATOM)}", _UNARY
        case s.Absolute(operand):
            return f"abs({show(operand)})", _ATOM
        case s.Arithmetic(operator, left, right):
            strength = _SUM if operator in "+-" else _PRODUCT
            return f"{show(left, strength)} {operator} {show(right, strength + 1)}", strength
        case s.Compare(operator, left, right):
            return f"{show(left, _SUM)} {operator} {show(right, _SUM)}", _COMPARE
        case s.Member(items, collection, negated):
            return f"{_row(items, _SUM)} {'not in' if negated else 'in'} {show(collection)}", _COMPARE
        case s.Not(operand):
            return f"not {show(operand, _NOT)}", _NOT
        case s.Logical(operator, operands):
            strength = _AND if operator == "and" else _OR
            return f" {operator} ".join(show(operand, strength + 1) for operand in operands), strength
        case s.Conditional(condition, then, otherwise):
            return f"{show(then, _OR)} if {show(condition, _OR)} else {show(otherwise)}", _CONDITIONAL
        case s.Aggregate(function, parts):
            is_generator = len(parts) == 1 and parts[0].clauses
            return f"{function}({_parts(parts) if is_generator else _listed(parts)})", _ATOM
        case s.Global(parts):
            parts = node.written if isinstance(node, s.Circuit) else parts
            rows = f"({_parts(parts)})" if len(parts) == 1 and parts[0].clauses else _listed(parts)
            arguments = [repr(node.text)] if isinstance(node, s.Matches) else map(show, node.arguments)
            return f"{node.function}({', '.join([rows, *arguments])})", _ATOM
        case s.Length(collection):
            return f"len({show(collection)})", _ATOM
        case s.Probe(function, decision, arguments):
            return f"{function}({', '.join(map(show, (decision, *arguments)))})", _ATOM
        case s.Range(s.Number(0), stop, s.Number(1)):
            return f"range({show(stop)})", _ATOM
        case s.Range(start, stop, s.Number(1)):
            return f"range({show(start)}, {show(stop)})", _ATOM
        case s.Range(start, stop, step):
            return f"range({show(start)}, {show(stop)}, {show(step)})", _ATOM
        case s.Listing(parts, distinct):
            return _listed(parts, "{{{}}}" if distinct else "[{}]"), _ATOM
        case s.For(targets, source):
            return f"for {', '.join(targets)} in {show(source)}", _ATOM
        case s.Generator(elements, clauses):
            words = [show(item) if isinstance(item, s.For) else f"if {show(item, _OR)}" for item in clauses]
            return " ".join([_row(elements), *words]), _ATOM
    raise TypeError(f"cannot print {node!r}")
