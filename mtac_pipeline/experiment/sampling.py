"""The training and test instances of an experiment. No instance is in both sets."""

import contextlib
import hashlib
import itertools
import json
import logging
import pickle
import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mtac_pipeline.experiment.config import Distribution, Files
from mtac_pipeline.formats.format import wanted_by
from mtac_pipeline.formats.loading import instance_files, load_all
from mtac_pipeline.generators.basic import Generator
from mtac_pipeline.generators.binary import BinaryGenerator
from mtac_pipeline.language.binding import bind
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.quoted_names import warning_once_of_names
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.spec_reader import load_spec
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.support.errors import InputError
from mtac_pipeline.support.files import cache_home, write_text
from mtac_pipeline.trials.solving import solve_here

log = logging.getLogger(__name__)

_DRAWS_PER_INSTANCE = 20
_MOST_NODES = 20_000_000
_MOST_MISSES = 200


def draw(generator: Generator, seed: int, purpose: str, count: int) -> Iterator[dict[str, Any]]:
    """Each instance has a seed of its own, so asking for more leaves the earlier ones as they were."""
    draws = (generator.draw(random.Random(f"{seed} {purpose} {number}")) for number in itertools.count())
    if isinstance(generator, BinaryGenerator) and generator.solvable_only:
        return itertools.islice(_solvable(draws, generator), count)
    return itertools.islice(draws, count)


def _solvable(draws: Iterator[dict[str, Any]], generator: BinaryGenerator) -> Iterator[dict[str, Any]]:
    spec, misses = load_spec("binary_csp"), 0
    for data in draws:
        misses = 0 if _is_solvable(spec, data) else misses + 1
        if not misses:
            yield data
        elif misses == _MOST_MISSES:
            raise InputError(
                f"distribution.solvable_only: none of {misses} instances in a row is solvable "
                f"(kappa is {generator.constrainedness():.2f}); loosen the constraints"
            )


def _is_solvable(spec: Spec, data: dict[str, Any]) -> bool:
    """Finding out takes long, so the answers are cached."""
    path = cache_home() / "solvable" / hashlib.sha256(json.dumps(data).encode()).hexdigest()[:24]
    with contextlib.suppress(OSError):
        if (status := path.read_text(encoding="utf-8")) in ("solved", "unsatisfiable"):
            return status == "solved"
    status = solve_here("default", bind(spec, data, "a drawn instance"), Limits(nodes=_MOST_NODES), 0).status
    if status == "unknown":
        raise InputError(
            f"distribution.solvable_only: an instance is undecided after {_MOST_NODES:,} nodes; make them smaller"
        )
    with contextlib.suppress(InputError):
        write_text(path, status)
    return status == "solved"


@warning_once_of_names()
def sample(
    spec: Spec,
    distribution: Distribution,
    seed: int,
    on_progress: Callable[[int, int], None] = lambda *_: None,
) -> tuple[list[Instance], list[Instance]]:
    if isinstance(distribution, Files):
        return _split_files(spec, distribution, seed)
    seen: set[bytes] = set()
    sets: dict[str, list[Instance]] = {"test": [], "train": []}
    for purpose, count in (("test", distribution.test), ("train", distribution.train)):
        drawn = draw(distribution, seed, purpose, count * _DRAWS_PER_INSTANCE)
        source = f"distribution {distribution.generator!r}"
        new = _unseen((bind(spec, wanted_by(spec, data), source) for data in drawn), seen)
        for at, instance in zip(range(count), new, strict=False):
            sets[purpose].append(replace(instance, name=f"{purpose}-{at:03}"))
            on_progress(len(seen), distribution.test + distribution.train)
        if len(sets[purpose]) < count:
            raise InputError(
                f"distribution.{purpose}: the generator gives too few different instances for {count}"
            )
    return sets["train"], sets["test"]


def _unseen(instances: Iterable[Instance], seen: set[bytes]) -> Iterator[Instance]:
    for instance in instances:
        values = (value.tolist() if hasattr(value, "tolist") else value for value in instance.values.values())
        digest = hashlib.sha256(pickle.dumps([tuple(instance.names.values()), *values])).digest()
        if digest not in seen:
            seen.add(digest)
            yield instance


def _split_files(spec: Spec, files: Files, seed: int) -> tuple[list[Instance], list[Instance]]:
    folder = Path(files.path)
    for path in sorted(folder.glob("[!.]*")):
        if path.is_symlink() and not path.exists():
            raise InputError(f"{path}: cannot be read: it links to {path.readlink()}, which does not exist")
    paths, others = instance_files(folder, spec)
    if others:
        names = ", ".join(path.name for path in others[:10])
        log.warning("%s: left out, as not instance files: %s", folder, names)
    # The spec may be kept beside its instances.
    paths = [path for path in paths if path.resolve() != Path(spec.file).resolve()]
    loaded = [
        replace(instance, name=name)
        for path in paths
        for name, instance in load_all(spec, path, files.parameters).items()
    ]
    instances = list(_unseen(loaded, set()))
    if len(instances) < len(loaded):
        repeats = [instance.name for instance in loaded if instance not in instances]
        log.warning("%s: left out, as copies of other instances: %s", folder, ", ".join(repeats[:10]))
    random.Random(f"{seed} split").shuffle(instances)
    test = files.test or max(1, len(instances) - files.train if files.train else len(instances) // 3)
    train = files.train or max(1, len(instances) - test)
    if train + test > len(instances):
        raise InputError(
            f"{folder}: holds {len(instances)} different instances, too few for "
            f"distribution.train = {train} and distribution.test = {test}"
        )
    return instances[test : test + train], instances[:test]
