"""`run.json`: what a run was started on, so that it is resumed only on the same."""

import hashlib
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mtac_pipeline.experiment.config import ExperimentConfig
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.sections import shipped_specs
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.spec_reader import parse_spec
from mtac_pipeline.reporting import run_folder
from mtac_pipeline.support.errors import InputError
from mtac_pipeline.support.files import read_json, require_format, write_json
from mtac_pipeline.support.locks import LockedError, locked
from mtac_pipeline.support.validation import Settings, validate

log = logging.getLogger(__name__)

FORMAT = 1
AUTO = "auto"
"""As the value of `resume`: the run's own folder, if it holds a run."""
_RECORD = "run.json"
_MOST_NAMED = 5


class Record(Settings):
    format: int
    config: dict[str, Any]
    spec: str
    seed: int
    cost: str | None
    instances: dict[str, dict[str, str]]
    """For each set, such as `train`: the instances' names in order, each with a checksum of its data."""


def read_record(folder: Path) -> Record:
    path = folder / _RECORD
    if not path.is_file():
        cause = f"it has no {_RECORD}" if folder.is_dir() else "no such folder"
        raise InputError(f"resume: {folder} holds no run that can be resumed: {cause}")
    content = read_json(path)
    require_format(str(path), content.get("format") if isinstance(content, dict) else None, FORMAT)
    return validate(Record, content, str(path))


@contextmanager
def claimed(
    folder: Path, config: ExperimentConfig, spec: Spec, instances: Mapping[str, Sequence[Instance]]
) -> Iterator[None]:
    """Makes the folder ready, with the logs of the run that is resumed if there is one, and keeps other runs out."""
    record = Record(
        format=FORMAT,
        config=_with_absolute_paths(config),
        spec=spec.text,
        seed=config.seed,
        cost=getattr(config.learner, "cost", None),
        instances={name: {one.name: _checksum(one) for one in group} for name, group in instances.items()},
    )
    source = None if config.resume is None else Path(config.resume)
    if config.resume == AUTO:
        source = folder if (folder / _RECORD).exists() else None
    if source:
        _require_same(source, read_record(source), record, spec)
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            held.enter_context(locked(folder, wait=False))
            if not (source and source.samefile(folder)):
                run_folder.make_room(folder)
                if source:
                    run_folder.copy_logs(source, folder)
            for partial in folder.glob(".*.partial"):
                partial.unlink()
        except LockedError:
            raise InputError(f"{folder}: another run is using this folder") from None
        except OSError as error:
            raise InputError(f"{folder}: cannot be used as the run folder: {error.strerror}") from None
        write_json(folder / _RECORD, record.model_dump())
        if source:
            log.info("Resuming the run in %s", source)
        yield


def _with_absolute_paths(config: ExperimentConfig) -> dict[str, Any]:
    """So that the run can be resumed from any directory."""
    content = config.model_dump(mode="json", exclude={"resume", "executor"})
    places = [(content["spec"], "path"), (content["pool"], "file"), (content["learner"], "start_from")]
    places += [(one, "path") for one in (content["distribution"], *content["cross"].values())]
    if content["spec"]["name"] not in shipped_specs():
        places.append((content["spec"], "name"))
    for group, key in places:
        if group.get(key) and os.path.exists(group[key]):
            group[key] = os.path.abspath(group[key])
    return content


def _checksum(instance: Instance) -> str:
    """Of the data as it was read, so a file may be moved or laid out anew."""
    total = hashlib.sha256()

    def add(value: Any) -> None:
        if isinstance(value, np.ndarray):
            total.update(repr(value.shape).encode() + value.tobytes())
        elif is_dataclass(value):
            add([getattr(value, part.name) for part in fields(value) if part.compare])
        elif isinstance(value, Mapping):
            add(list(value.items()))
        elif isinstance(value, set | frozenset):
            add(sorted(value))
        elif isinstance(value, tuple | list):
            total.update(b"[%d]" % len(value))
            for item in value:
                add(item)
        else:
            total.update(ascii(value).encode() + b",")

    add([instance.values, tuple(instance.names.values()), instance.named_sets, instance.problem])
    return total.hexdigest()[:24]


def _require_same(folder: Path, earlier: Record, now: Record, spec: Spec) -> None:
    if not _is_same_spec(earlier.spec, spec):
        change = f"the spec {spec.name!r} has changed"
    elif earlier.seed != now.seed:
        change = f"seed has changed from {earlier.seed} to {now.seed}"
    elif earlier.cost != now.cost:
        change = f"learner.cost has changed from {earlier.cost} to {now.cost}"
    elif cause := _difference(earlier.instances, now.instances):
        change = f"the instances have changed ({cause})"
    else:
        return
    raise InputError(f"resume: {change} since the run in {folder} began; undo that, or start a new run")


def _is_same_spec(text: str, spec: Spec) -> bool:
    with suppress(InputError):
        return text == spec.text or spec.states_same_problem(parse_spec(text, _RECORD))
    return False


def _difference(earlier: Mapping[str, dict[str, str]], now: Mapping[str, dict[str, str]]) -> str:
    before, after = ({name: list(group.items()) for name, group in sets.items()} for sets in (earlier, now))
    if before == after:
        return ""
    old, new = ({pair for group in sets.values() for pair in group.items()} for sets in (earlier, now))
    gone, come = {name for name, _ in old - new}, {name for name, _ in new - old}
    kinds = {"different": gone & come, "missing": gone - come, "new": come - gone}
    causes = [
        f"{kind}: {', '.join(sorted(names)[:_MOST_NAMED])}{', ...' * (len(names) > _MOST_NAMED)}"
        for kind, names in kinds.items()
        if names
    ]
    return "; ".join(causes) or "they are split differently between training and testing"
