"""States that an expression holds, keeping its structure instead of naming its truth with a new variable."""

from collections.abc import Iterator, Sequence

import numpy as np

from mtac_pipeline.csp.terms import FALSE, negate
from mtac_pipeline.grounding.algebra import Needs
from mtac_pipeline.grounding.spec.decisions import Decisions
from mtac_pipeline.grounding.spec.disjunctions import chosen_pairs, post_machines
from mtac_pipeline.grounding.spec.frame import Frame
from mtac_pipeline.grounding.spec.global_constraints import post_global
from mtac_pipeline.grounding.spec.merging import alternatives, post_merged
from mtac_pipeline.grounding.spec.resources import at_rises, post_cumulative, post_orders
from mtac_pipeline.grounding.spec.sequences import matching, post_runs
from mtac_pipeline.grounding.spec.stated_tasks import post_tasks
from mtac_pipeline.grounding.spec.tabulation import post_as_pair, tabulate
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.types import BOOLEAN
from mtac_pipeline.support.arrays import Ints, Mask
from mtac_pipeline.support.deadline import keep_time

Guards = Sequence[Ints]


class Poster:
    def __init__(self, decisions: Decisions) -> None:
        self.decisions = decisions
        self.builder = decisions.builder

    def post(self, expression: s.Expression, frame: Frame, truth: bool = True, guards: Guards = ()) -> None:
        """In each row where all the guards hold, the expression must come to `truth`."""
        keep_time()
        decisions, whole = self.decisions, self.builder.schedules and truth and not guards
        if whole and frame.size:
            frame = post_orders(decisions, expression, frame)
        if not frame.size:
            return
        match expression if expression.dynamic else None:
            case s.Not(operand):
                self.post(operand, frame, not truth, guards)
            case s.Logical(word, operands) if (word == "and") == truth:
                for operand in operands:
                    self.post(operand, frame, truth, guards)
                    frame, guards = _where(frame, guards, self._may_be(operand, frame, truth))
            case s.Logical() | s.Member() | s.Compare() if post_as_pair(
                decisions, expression, frame, truth, guards
            ):
                pass
            case s.Logical(_, operands):
                excuses = [(operand, truth) for operand in operands[:-1]]
                for operand, wanted in excuses if operands[-1].dynamic else alternatives(excuses):
                    frame, guards = _guarded(frame, guards, decisions.literals(operand, frame) ^ wanted)
                self.post(operands[-1], frame, truth, guards)
            case s.Conditional(condition, then, otherwise):
                holds = decisions.literals(condition, frame)
                for guard, branch in ((holds, then), (negate(holds), otherwise)):
                    inner, inner_guards = _guarded(frame, guards, guard)
                    self.post(branch, inner, truth, inner_guards)
            case s.Aggregate("all" | "any" as function, parts) if (function == "all") == truth:
                for part in self._parts_left(parts, frame, whole) if truth else parts:
                    cases = decisions.expand(part := _without_filters(part, truth), frame)
                    outer = [guard[cases.owner] for guard in guards]
                    self.post(part.element, cases.frame, truth, outer + cases.guards)
            case s.Aggregate("all" | "any", parts):
                self.builder.add_clauses(*decisions.witnesses(parts, frame, truth), frame.size, guards)
            case s.Aggregate("alldifferent", parts) if truth and not guards:
                self._all_different(parts, frame)
            case s.Tasks() as tasks if truth:
                post_tasks(decisions, self.builder, tasks, frame, guards)
            case s.Matches() as test:
                operands_exist: Needs = []
                words = matching(decisions, self.builder, test, frame, operands_exist)
                words.post(truth, self._with_needs(operands_exist, truth, guards))
            case s.Runs() as test if truth:
                post_runs(decisions, self.builder, test, frame, guards)
            case s.Global() as test if truth and not guards:
                required: Needs = []
                post_global(decisions, self.builder, test, frame, required)
                self._with_needs(required, True, ())
            case s.Compare() as test:
                self._comparison(test, frame, truth, guards)
            case s.Member(collection=s.NamedSet() | s.Listing() as members) as test if not members.dynamic:
                needs: Needs = []
                table = decisions.table(test, frame, needs)
                self.builder.add_tables(*table, truth != test.negated, self._with_needs(needs, truth, guards))
            case _:
                self.builder.add_literals(decisions.literals(expression, frame) ^ (not truth), guards)

    def _parts_left(self, parts: Sequence[s.Generator], frame: Frame, whole: bool) -> Iterator[s.Generator]:
        """Of an `all` that must hold, after the tasks that are kept whole and the clauses that make tables."""
        for part in parts:
            if whole and not self.builder.tabulates and post_merged(self.decisions, part, frame):
                continue
            if whole and (pairs := chosen_pairs(part)):
                self.post(pairs.cases.element, post_machines(self.decisions, pairs, frame))
            elif not (whole and post_cumulative(self.decisions, part, frame)):
                yield from at_rises(self.decisions.data, part, frame)

    def _may_be(self, expression: s.Expression, frame: Frame, truth: bool) -> Mask:
        """The rows in which the data allow `truth`. Only those go on to the next operand."""
        if not expression.dynamic:
            return self.decisions.data.truths(expression, frame) == truth
        if isinstance(expression, s.Not):
            return self._may_be(expression.operand, frame, not truth)
        rows = np.ones(frame.size, dtype=np.bool_)
        if isinstance(expression, s.Logical) and (expression.operator == "and") == truth:
            for operand in expression.operands:
                rows[rows.copy()] = self._may_be(operand, frame.where(rows), truth)
        return rows

    def _with_needs(self, needs: Needs, truth: bool, guards: Guards) -> Guards:
        """A true test needs its operands to exist. A false one is satisfied if they do not."""
        if not truth:
            return [*guards, *needs]
        for need in needs:
            self.builder.add_literals(need, guards)
        return guards

    def _comparison(self, test: s.Compare, frame: Frame, truth: bool, guards: Guards) -> None:
        if table := tabulate(self.decisions, test, frame, truth):
            self.builder.add_tables(*table, guards=guards)
            return
        needs: Needs = []
        left, right = (self.decisions.integer(side, frame, needs) for side in (test.left, test.right))
        operator = test.operator if truth else s.OPPOSITE[test.operator]
        self.builder.add_comparison(left, operator, right, self._with_needs(needs, truth, guards))

    def _all_different(self, parts: Sequence[s.Generator], frame: Frame) -> None:
        if parts:
            needs: Needs = []
            items = self.decisions.generate(parts, frame, needs)
            self._with_needs(needs, True, ())
            items.require_different(self.builder)


def _without_filters(part: s.Generator, truth: bool) -> s.Generator:
    """A test on data under filters on decisions is one clause for each case, and needs no new variable."""
    if part.element.dynamic or not part.filters_on_decisions or not part.total:
        return part
    if "as clauses" not in part.notes:
        (data, filters), place = part.split_clauses(), part.place
        excuses = tuple(s.Not(test, place=place, type=BOOLEAN) for test in filters) if truth else filters
        element = s.Logical("or" if truth else "and", (*excuses, part.element), place=place, type=BOOLEAN)
        part.notes["as clauses"] = s.Generator((element,), data, place=place)
    return part.notes["as clauses"]


def _where(frame: Frame, guards: Guards, rows: Mask) -> tuple[Frame, Guards]:
    return frame.where(rows), [guard[rows] for guard in guards]


def _guarded(frame: Frame, guards: Guards, guard: Ints) -> tuple[Frame, Guards]:
    return _where(frame, [*guards, guard] if (guard > FALSE).any() else guards, guard != FALSE)
