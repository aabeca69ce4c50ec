"""Holds the names in quotes to an instance's sets. A rule about a name that is not there never applies."""

import difflib
import logging
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from mtac_pipeline.language.dates import time_readings
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.language.name_uses import NameUse, name_uses
from mtac_pipeline.language.nesting import plain_form, tidied
from mtac_pipeline.language.source import Place
from mtac_pipeline.support.errors import brief

log = logging.getLogger(__name__)

_MOST_COMPARED = 2000
_MISSPELT, _MISSPELT_THRESHOLD = 0.8, 0.6
_WARNED: ContextVar[set[tuple[str, str]]] = ContextVar("warned")


@contextmanager
def warning_once_of_names() -> Iterator[None]:
    """For reading many instances of one spec."""
    token = _WARNED.set(set())
    try:
        yield
    finally:
        _WARNED.reset(token)


def warn_once(place: Place, set_name: str, doubt: str) -> None:
    """Of a set's order."""
    if (key := (set_name, "<order>")) not in (warned := _WARNED.get(set())):
        warned.add(key)
        log.warning("%s: %s", place, doubt)


def check_quoted_names(evaluator: Evaluator) -> None:
    instance, warned = evaluator.instance, _WARNED.get(set())

    @cache
    def names_in(set_name: str) -> set[str]:
        return {str(instance.names.get(code)) for code in evaluator.elements(set_name)}

    for use in name_uses(instance.spec) if instance.spec.symbols else ():
        text, pool = use.symbol.text, use.against
        sets = sorted(pool.sets & instance.named_sets)
        title = " or ".join(sorted(pool.sets)) or pool.title or "the names that it is compared with"
        if not any(text in names_in(name) for name in sets):
            known = pool.texts.union(*map(names_in, sets))
            _require_same_spelling(use, known, f"{title}, in {instance.name}")
        elif pool.subset and len(use.beside) == 1 and text not in names_in(pool.subset):
            title, known = pool.subset, names_in(pool.subset)
        else:
            continue
        if (title, text) in warned or not (doubt := _doubt(use, known, instance.spec.symbols)):
            continue
        # Two lists that disagree on a spelling get one warning between them.
        if pool.sets or (doubt[0], text) not in warned:
            warned.update([(title, text), (text, doubt[0])])
            log.warning(
                "%s: %s is not in %s, in %s; %s",
                use.symbol.place,
                brief(text),
                title,
                instance.name,
                doubt[1],
            )


def _doubt(use: NameUse, known: Collection[str], quoted: Collection[str]) -> tuple[str, str] | None:
    """For a name that is not among the known: the one to mention, and what to say. None if that looks intended."""
    text = use.symbol.text
    if use.is_threshold and time_readings([text, *known]):
        return None
    if use.is_threshold and ":" in (form := plain_form(text)):
        wrong = min((name for name in known if (name < text) != (plain_form(name) < form)), default=None)
        side = "before" if wrong and wrong < text else "after"
        return (wrong, f"names compare alphabetically, so {brief(wrong)} comes {side} it") if wrong else None
    nearest = max(_candidates(text, known), key=lambda name: _likeness(text, name), default=None)
    if nearest is None:
        return None if use.is_optional or use.is_threshold else ("", "it is empty")
    if use.is_threshold:
        is_bound = re.search("[0-9]", text) or nearest.casefold().startswith(text.casefold())
        is_meant = is_bound or _likeness(text, nearest) < _MISSPELT_THRESHOLD
    else:
        is_meant = use.is_optional and not _is_misspelt(use, nearest, quoted if use.against.sets else ())
    return None if is_meant else (nearest, f"the nearest is {brief(nearest)}")


def _require_same_spelling(use: NameUse, known: Collection[str], where: str) -> None:
    """A list that has both spellings means to allow for either."""
    text = use.symbol.text
    spelling = plain_form if ":" in plain_form(text) else _letters
    form = spelling(text)
    twins = sorted(name for name in known if spelling(name) == form)
    if twins and use.beside.isdisjoint(twins):
        raise use.symbol.place.error(
            f"{brief(text)} is not in {where}, but {brief(twins[0])} is; "
            "write both alike, since letter case, spaces and the form of a time count"
        )


def _letters(name: str) -> str:
    return tidied(name).casefold().replace(" ", "")


def _candidates(text: str, known: Collection[str]) -> list[str]:
    """In a large set, those that have the most pairs of letters in common with it."""
    names, wanted = sorted(known), text.casefold()
    if len(names) > _MOST_COMPARED:
        pairs = {wanted[at : at + 2] for at in range(len(wanted))}
        names.sort(key=lambda name: -sum(map(name.casefold().__contains__, pairs)))
    return names[:_MOST_COMPARED]


def _likeness(one: str, other: str) -> float:
    return difflib.SequenceMatcher(None, one.casefold(), other.casefold()).ratio()


def _is_misspelt(use: NameUse, nearest: str, quoted: Collection[str]) -> bool:
    """Rather than another name of a series, or one that the spec tells apart from its neighbour."""
    text = use.symbol.text
    if nearest in use.beside or re.sub("[0-9]", "", text) == re.sub("[0-9]", "", nearest):
        return False
    is_shuffled = sorted(_letters(text)) == sorted(_letters(nearest))
    return (is_shuffled or nearest not in quoted) and _likeness(text, nearest) >= _MISSPELT
