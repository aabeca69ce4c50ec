"""`solver.py`: a learned solver as a program."""

import pprint

from mtac_pipeline.synthesis.solver_file import Solver, solver_content

_MAIN = """
if __name__ == "__main__":
    import json
    import sys

    from mtac_pipeline import load_instance, solve
    from mtac_pipeline.synthesis.solver_file import parse_solver

    solver = parse_solver(SOLVER, __file__)
    print(json.dumps(solve(load_instance(solver.spec, sys.argv[1]), solver).to_dict()))
"""


def program_text(solver: Solver) -> str:
    return f"SOLVER = {pprint.pformat(solver_content(solver))}\n{_MAIN}"
