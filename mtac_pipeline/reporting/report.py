"""`report.html`: one self-contained page, made from the run folder alone."""

from pathlib import Path

import jinja2
import yaml

from mtac_pipeline.reporting import (
    choice,
    findings,
    goal_plots,
    grids,
    mixture_plots,
    plots,
    run_folder,
    zone_plots,
)
from mtac_pipeline.rules.parsing import rule_class
from mtac_pipeline.search.backtracking.settings import Backtracking
from mtac_pipeline.search.choosing.mixture import describe_member, describe_voting, describe_weight
from mtac_pipeline.search.portfolio.settings import Portfolio
from mtac_pipeline.search.registry import schema_of
from mtac_pipeline.support.files import write_text


def render(template: str, **context: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "duration": findings.duration,
        "label": findings.label,
        "percentage": findings.percentage,
    }
    # A template asks these for each table and figure, at the place that shows it.
    modules = findings, plots, goal_plots, grids, mixture_plots, zone_plots
    environment.globals |= {module.__name__.rpartition(".")[2]: module for module in modules}
    return environment.get_template(template).render(context)


def write_report(folder: Path) -> None:
    run = run_folder.load(folder)
    spec, configuration = run.solver.spec, run.solver.configuration
    schemas = [schema_of(search, spec) for search in configuration.searches]
    search = None if isinstance(configuration, Portfolio) else configuration
    rules, mixture = search.rules if search else (), getattr(search, "mixture", None)
    words, members = {rule.text: rule.words for rule in rules}, mixture.in_order if mixture else ()
    page = render(
        "report.html",
        run=run,
        summary=run.summary,
        spec=spec,
        choice=isinstance(configuration, Portfolio) and choice.describe(run, configuration),
        backtracks=isinstance(search, Backtracking),
        variable_rules=[rule for rule in rules if rule.orders_variables],
        value_rules=[rule for rule in rules if rule.orders_values],
        pruning_rules=[rule for rule in rules if rule.prunes],
        classes={rule: rule_class(spec, rule) for rule in rules},
        voting=mixture and describe_voting(mixture),
        members=[(one, describe_member(one, words), describe_weight(one)) for one in members],
        used={one.name for one in members},
        flags=search and search.flags_in_words() + schemas[0].consequences(),
        derived=next(filter(None, (schema.listing() for schema in schemas)), None),
        config=yaml.safe_dump(run.summary["config"], sort_keys=False, allow_unicode=True),
    )
    write_text(folder / "report.html", page)
