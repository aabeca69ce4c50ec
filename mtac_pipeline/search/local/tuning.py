"""What a run adapts between pauses: the rules' weights, and each kind of move's share of the time."""

import numpy as np

from mtac_pipeline.jit.records import Memory
from mtac_pipeline.search.local.model import LocalModel
from mtac_pipeline.search.local.records import WHEEL, LocalState
from mtac_pipeline.search.local.settings import MOVES, LocalSearch

_FIRST_WEIGHT, _LIGHTEST = 4, 0.1
"""Of a typical step in a rule, in typical changes of the objective."""
_ADAPTATION = 30
"""The logarithm of the factor that a rule would gain if it were broken for a whole run."""
_FASTEST = 0.3
"""What a broken rule gains in one period, at most."""
_EASING = 0.3
"""What all weights lose in a period that ends on a solution, as a share of what a broken rule gains."""
_EVEN_SHARE = 0.3
"""Of the time, what the moves get whether they are accepted or not."""
_LIST_BONUS = 4
"""Most useful moves on the list of tasks change no cost, so their gains understate them."""
_MEMORY = 0.9


class Weights:
    """The kernel raises the weights of broken rules, and this lowers them all while the search is among solutions.

    While it is not, this raises them all a little, since a fault can wander from rule to rule and so gain no weight.
    """

    def __init__(
        self, model: LocalModel, settings: LocalSearch, state: LocalState, memory: Memory[LocalState]
    ) -> None:
        """At first the rules outweigh any gain in the objective."""
        self._strictness, self._periods = settings.strictness, 0
        self._base, self._state, self._memory, csp = model.weights, state, memory, model.csp
        state.values.weight *= max(1, csp.high[csp.goal] - csp.low[csp.goal])
        state.walk.growth[0] = 1 + _FASTEST

    def set_to(self, scale: float) -> None:
        self._state.values.weight[:] = self._base * scale * _FIRST_WEIGHT
        self._periods = self._memory["walk.periods"]

    def adapt(self, scale: float, run_work: float, has_solved: bool) -> None:
        """The longer the run, the more gently they change, since each change unsettles the search."""
        memory, values, walk = self._memory, self._state.values, self._state.walk
        periods = run_work * max(memory["walk.periods"], 1) / memory["walk.work"]
        walk.growth[0] = 1 + (min(_ADAPTATION / periods, _FASTEST) if has_solved else _FASTEST)
        feasible, self._periods, before = (
            memory["walk.feasible_periods"],
            memory["walk.periods"],
            self._periods,
        )
        tightening = self._strictness * (self._periods - before - feasible) * has_solved
        eased = values.weight * walk.growth[0] ** (tightening - _EASING * feasible)
        np.maximum(eased, self._base * (_LIGHTEST * scale), out=values.weight)
        broken, memory["walk.feasible_periods"] = values.broken[: memory["values.broken_count"]], 0
        walk.penalty[0] = (values.weight[broken] * values.value[broken]).sum()


class MoveShares:
    """Each kind of move gets time by how often it has lately changed the cost, for the work that it took."""

    def __init__(self, model: LocalModel, settings: LocalSearch, state: LocalState) -> None:
        possible, weights = model.moves, dict(settings.weights)
        moves = [move for move in possible if weights.get(move, 1)] or possible
        self.kinds, self._walk = np.array([MOVES.index(move) for move in moves], dtype=np.int64), state.walk
        self._bonus = np.where(self.kinds >= MOVES.index("reorder"), _LIST_BONUS, 1)
        self._bonus = self._bonus * np.array([weights.get(move) or 1.0 for move in moves])
        self._tallies, self._totals = np.ones((3, len(moves))), np.zeros((3, len(moves)))

    @property
    def credits(self) -> dict[str, float]:
        work, _, gains = self._totals
        return {
            MOVES[kind]: float(f"{rate:.3g}")
            for kind, rate in zip(self.kinds, gains / (work + 1), strict=True)
        }

    def adapt(self) -> None:
        walk, kinds = self._walk, self.kinds
        counts = walk.kind_work, walk.kind_tries, walk.kind_gains
        latest = np.array([own[kinds] for own in counts])
        self._tallies, self._totals = _MEMORY * self._tallies + latest + 1e-3, self._totals + latest
        for own in counts:
            own.fill(0)
        work, tries, gains = self._tallies
        share = _EVEN_SHARE / len(kinds) + (1 - _EVEN_SHARE) * (gains / work) / (gains / work).sum()
        often, spare = (self._bonus * share * tries / work).cumsum(), WHEEL - len(kinds)
        walk.wheel[:spare] = kinds[often.searchsorted((np.arange(spare) + 0.5) * (often[-1] / spare))]
        walk.wheel[spare:] = kinds
