"""python -m benchmarks.general OUT: write a folder for each problem, with its specs, its model and its instances."""

import argparse
import json
import shutil
from pathlib import Path

from benchmarks.general import HOME, NAMES, WORDINGS, load_problem


def write(name: str, folder: Path) -> None:
    """`files.tsv` lists the instances, from small to large. None has a known best value."""
    problem, rows = load_problem(name), ["name\tfile\tpart\tbest\tproved\n"]
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for file in (*WORDINGS, "problem.py"):
        shutil.copyfile(HOME / name / file, folder / file)
    for seed, size in enumerate(problem.SIZES):
        (folder / "data" / f"{seed:02}.json").write_text(json.dumps(problem.generate(size, seed)))
        rows.append(f"{name}_{seed:02}\t{seed:02}.json\t-\t-\tno\n")
    (folder / "files.tsv").write_text("".join(rows))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    out = parser.parse_args(arguments).out
    for name in NAMES:
        write(name, out / name)
        print(out / name)


if __name__ == "__main__":
    main()
