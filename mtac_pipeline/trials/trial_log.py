"""`trials.jsonl`: writes each trial as it ends, and gives back those of the run that is being resumed."""

import json
import threading
import zlib
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from functools import lru_cache
from typing import Any, NamedTuple, TextIO

from mtac_pipeline.language.instance import Instance
from mtac_pipeline.search.backtracking.advice.setup import Lesson
from mtac_pipeline.search.registry import Search
from mtac_pipeline.trials.journal import append, described, read_lines, restored
from mtac_pipeline.trials.keys import as_logged
from mtac_pipeline.trials.trial import Opening, Trial

FORMAT = 1
_ONLY_IF_ANY = ("lesson", "goals", "floor", "credits")


class Key(NamedTuple):
    """All that decides a trial, apart from its limit."""

    configuration: Search
    instance: int
    seed: int
    specialised: bool
    nodes: int | None
    opening: Opening | None = None


class Entry(NamedTuple):
    trial: Trial
    at: float
    lost: bool
    """Whether its worker failed, so that it says nothing about the configuration."""


class TrialLog:
    def __init__(self, file: TextIO | None, instances: Sequence[Instance]) -> None:
        self.count = 0
        self.seconds = 0.0
        self._file, self._instances = file, instances
        self._earlier: dict[str, list[Entry]] = defaultdict(list)
        self._described = lru_cache(maxsize=1024)(lambda search: described(as_logged(search)))
        self._lock = threading.Lock()
        for line in read_lines(file, FORMAT) if file and file.readable() else ():
            # A line without all that is needed is a trial to run again.
            with suppress(KeyError, TypeError, ValueError, zlib.error):
                entry = Entry(_read_trial(line), float(line["at"]), line.get("lost", False))
                self._earlier[_identity(line)].append(entry)
                self.count, self.seconds = self.count + 1, self.seconds + entry.trial.cost

    def earlier(self, key: Key) -> list[Entry]:
        """From before the resume, in the order in which they ended. The caller may take entries out."""
        return self._earlier.get(_identity(self._heading(key)), []) if self._earlier else []

    def add(self, key: Key, entry: Entry) -> None:
        trial = entry.trial
        line = {"format": FORMAT, "at": round(entry.at, 4)}
        if self._file:
            line |= self._heading(key)
            line |= {
                name: part
                for name, part in described(trial).items()
                if name not in _ONLY_IF_ANY or part not in (None, [])
            }
            line |= ({"goal": trial.goal} if trial.goals else {}) | ({"lost": True} if entry.lost else {})
        with self._lock:
            self.count, self.seconds = self.count + 1, self.seconds + trial.cost
            if self._file:
                append(self._file, line)

    def _heading(self, key: Key) -> dict[str, Any]:
        opening = key.opening and [self._described(key.opening.search), key.opening.seconds]
        return ({"opening": opening} if opening else {}) | {
            "configuration": self._described(key.configuration),
            "specialised": key.specialised,
            "instance": self._instances[key.instance].name,
            "seed": key.seed,
            "node_limit": key.nodes,
        }


def _identity(line: dict[str, Any]) -> str:
    names = ("configuration", "specialised", "instance", "seed", "node_limit")
    return json.dumps([*(line[name] for name in names), line.get("opening")], sort_keys=True)


def _read_trial(line: dict[str, Any]) -> Trial:
    parts = {part.name: restored(line[part.name]) for part in fields(Trial) if part.name in line}
    if "lesson" in parts:
        parts["lesson"] = Lesson(**parts["lesson"])
    return Trial(**parts)
