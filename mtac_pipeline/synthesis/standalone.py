"""Reading an instance, solving it, and the command line."""

import argparse
import json
import math
import os
import sys
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from mtac_pipeline.csp.answering import Build, answer
from mtac_pipeline.csp.earlier import read_earlier
from mtac_pipeline.csp.outcome import Limits
from mtac_pipeline.engine.compiling import Compiled, compile_entry
from mtac_pipeline.engine.entry import enter
from mtac_pipeline.engine.lattice.derivation import derive
from mtac_pipeline.engine.lattice.loading import compile_derivation
from mtac_pipeline.engine.lattice.run import lattice_builder
from mtac_pipeline.engine.repair.run import repair_builder
from mtac_pipeline.engine.repair.schema import enter_repair
from mtac_pipeline.engine.run import admits, builder
from mtac_pipeline.errors import InputError
from mtac_pipeline.files import read_json
from mtac_pipeline.heuristics.configuration import Configuration, Rule
from mtac_pipeline.heuristics.lattice import Lattice
from mtac_pipeline.heuristics.mixture import Member, Mixture
from mtac_pipeline.heuristics.repair import Repair
from mtac_pipeline.instances.parameters import read_parameters
from mtac_pipeline.language.binding import bind
from mtac_pipeline.language.entries import PlainEntry
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.spec_reader import read_spec

# The exported program gives these their values.
SPEC: dict[str, Any] = {}
CONFIGURATION: dict[str, Any] = {}
FOLDED: dict[str, int] = {}


@cache
def _prepared() -> tuple[Spec, Build]:
    spec = read_spec(PlainEntry("spec", "", SPEC), "")
    rules = tuple(Rule(**rule) for rule in CONFIGURATION["rules"])
    configuration = replace(Configuration(**CONFIGURATION), rules=rules)
    # A test on `flags` is decided on export, so the program holds only one of the schemas.
    flags = SimpleNamespace(repairs=bool(configuration.repair), derives=bool(configuration.lattice))
    if flags.derives:
        program = compile_derivation(derive(spec), _cache_folder(), __name__.encode())
        return spec, lattice_builder(program, Lattice(**CONFIGURATION["lattice"]))
    if flags.repairs:
        return spec, repair_builder(
            _engine(enter_repair), replace(configuration, repair=Repair(**CONFIGURATION["repair"]))
        )
    voting = CONFIGURATION["mixture"]
    mixture = voting and replace(
        Mixture(**voting), members=tuple(Member(**member) for member in voting["members"])
    )
    return spec, builder(_engine(enter), spec, replace(configuration, mixture=mixture))


def _engine(function: Compiled) -> Callable[[Any], Compiled]:
    entry = compile_entry(function, _cache_folder())

    def engine(state: Any) -> Compiled:
        if not admits(tuple(FOLDED.items()), state):
            raise InputError(
                "this instance needs a part of the engine that this program leaves out; use 'mtac solve'"
            )
        return entry

    return engine


def _cache_folder() -> Path | None:
    """Numba finds cached code again by its module's name, so a script and an import each have their own."""
    if __name__ not in sys.modules:
        return None
    here = Path(__file__).resolve()
    home = os.environ.get("MTAC_CACHE_DIR") or here.parent / "__pycache__"
    return Path(home) / f"{__name__}-{zlib.crc32(here.read_bytes()):08x}"


def solve(
    instance: str | Path | Mapping[str, Any],
    *,
    parameters: Mapping[str, int] | None = None,
    seconds: float | None = None,
    seed: int = 0,
    count: bool = False,
    start: str | Path | Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Solve a JSON file or a dictionary. Returns what the command line prints. Bad data raises ValueError."""
    if seconds is not None and not seconds > 0:
        raise InputError(f"seconds must be above 0, not {seconds}")
    data, name = (
        (instance, "the instance")
        if isinstance(instance, Mapping)
        else (read_json(Path(instance)), str(instance))
    )
    if start is not None and not CONFIGURATION["repair"]:
        raise InputError("only a repair solver starts from an earlier solution; use 'mtac solve --from'")
    spec, build = _prepared()
    earlier = None if start is None else read_earlier(start, spec.finds)
    return answer(
        build, bind(spec, data, name, parameters), Limits(seconds or math.inf), seed, count, earlier
    ).to_dict()


def main() -> int:
    parser = argparse.ArgumentParser(description="Solve one instance, and print the answer as JSON.")
    parser.add_argument("instance", nargs="?", help="a JSON file; leave it out if -p gives all the data")
    parser.add_argument("-p", action="append", default=[], metavar="NAME=N", help="supply or override an int")
    parser.add_argument("--seconds", type=float, help="time limit")
    parser.add_argument("--seed", type=int, default=0, help="fixes how ties are broken")
    parser.add_argument("--count", action="store_true", help="count all the solutions")
    parser.add_argument("--from", dest="start", metavar="SOLUTION", help="an earlier solution, to repair")
    parser.add_argument(
        "--json", action="store_true", help="accepted as by mtac solve; the output is always JSON"
    )
    given = parser.parse_args()
    try:
        parameters = read_parameters(given.p)
        result = solve(
            given.instance or {},
            parameters=parameters,
            seconds=given.seconds,
            seed=given.seed,
            count=given.count,
            start=given.start,
        )
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(json.dumps(result))
    return 3 if result["status"] == "unknown" else 0
