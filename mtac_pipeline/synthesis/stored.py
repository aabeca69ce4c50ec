"""One search's settings as the plain data of `solver.json`, and back.

A schema is stored as its `method`, its `rules` if it takes any, its `mixture` if it has one, and its other fields
under the method's name. Backtracking and CP-SAT have flat forms instead, which files of versions 1 and 2 use.
"""

import operator
from collections.abc import Iterable
from dataclasses import asdict, fields
from functools import cache, reduce
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, create_model

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.rules.parsing import user_rule
from mtac_pipeline.rules.pruning import is_implied
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.backtracking.settings import Backtracking
from mtac_pipeline.search.choosing.mixture import Member, Mixture, Preference
from mtac_pipeline.search.cp_sat.settings import CpSat
from mtac_pipeline.search.registry import Search
from mtac_pipeline.support.validation import Settings


@cache
def parameters_of(kind: Any) -> Any:
    """The fields of a schema's settings that are plain values, as a model that checks them against their bounds."""
    parts: dict[str, Any] = {
        part.name: (
            part.type,
            Field(part.default, **{key: at for key, at in part.metadata.items() if key != "since"}),
        )
        for part in fields(kind)
        if part.name not in ("rules", "mixture")
    }
    return create_model(kind.__name__, __base__=Settings, **parts)


class _StoredRule(Settings):
    text: str
    words: str = ""
    origin: str = "user"


class _StoredMember(Settings):
    name: str
    weights: tuple[Annotated[float, Field(ge=0, le=1e9)], ...]
    tier: int = Field(ge=0, lt=2**31)


class _StoredMixture(Settings):
    members: list[_StoredMember]
    preference: Preference
    p: int = Field(ge=0, lt=2**31)
    stages: tuple[Annotated[float, Field(gt=0, lt=1)], ...]


_KINDS = {kind.method: kind for kind in get_args(Search)} | {"mixture": Backtracking}
_FLAT = (Backtracking, CpSat)


def _takes_rules(kind: Any) -> bool:
    return any(part.name == "rules" for part in fields(kind))


def _form(method: str, kind: Any) -> Any:
    parts: dict[str, Any] = {"method": (Literal[method], ...)}
    parts |= {"rules": (list[_StoredRule], ...)} if _takes_rules(kind) else {}
    parts |= {"mixture": (_StoredMixture, ...)} if method == "mixture" else {}
    if kind not in _FLAT and any(part.name == "mixture" for part in fields(kind)):
        parts["mixture"] = _StoredMixture | None, None
    if kind in _FLAT:
        # Only a field that came later may be left out.
        own = parameters_of(kind).model_fields
        required = (part.name for part in fields(kind) if part.name in own and "since" not in part.metadata)
        parts |= {name: (own[name].rebuild_annotation(), ...) for name in required}
        return create_model(method, __base__=parameters_of(kind), **parts)
    parts[method] = parameters_of(kind), ...
    return create_model(method, __base__=Settings, **parts)


StoredSearch: Any = reduce(operator.or_, map(_form, _KINDS, _KINDS.values()))


def _newest(kind: Any, parts: Iterable[Any]) -> int:
    return int(max([kind.since, *(part.metadata.get("since", 1) for part in parts)]))


NEWEST_VERSION = max(_newest(kind, fields(kind)) for kind in get_args(Search))
"""Of `solver.json`, as far as any schema needs it."""


def version_of(search: Search) -> int:
    """The oldest version of `solver.json` that can hold it."""
    return _newest(search, (part for part in fields(search) if part.name in search.stated_fields()))


def search_content(search: Search) -> dict[str, Any]:
    parts = search.stated_fields()
    content: dict[str, Any] = {"method": search.method}
    if parts.pop("rules", None) is not None:
        content["rules"] = [
            {"text": rule.text, "words": rule.words, "origin": rule.origin} for rule in search.rules
        ]
    if mixture := parts.pop("mixture", None):
        stored = {key: value for key, value in asdict(mixture).items() if key in _StoredMixture.model_fields}
        if isinstance(search, _FLAT):
            content["method"], parts["mixture"] = "mixture", stored
        else:
            content["mixture"] = stored
    return content | (parts if isinstance(search, _FLAT) else {search.method: parts})


def parse_search(stored: Any, spec: Spec, file: str) -> Search:
    """From a validated `StoredSearch`."""
    kind, parts = _KINDS[stored.method], stored.model_dump(exclude={"method", "rules"})
    mixture, parts = parts.get("mixture"), parts if kind in _FLAT else parts[stored.method]
    if mixture:
        parts["mixture"] = Mixture(
            **mixture | {"members": tuple(Member(**one) for one in mixture["members"])}
        )
    if _takes_rules(kind):
        parts["rules"] = tuple(_rule(rule, spec, file) for rule in stored.rules)
    search: Search = kind(**parts)
    search.require_fit(spec, file)
    return search


def _rule(stored: _StoredRule, spec: Spec, file: str) -> Rule:
    checked = user_rule(spec, stored.text, file)
    return Rule(checked.text, stored.words or checked.words, stored.origin, is_implied(spec, checked))
