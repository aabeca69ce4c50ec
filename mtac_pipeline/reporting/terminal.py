"""What a run shows on screen. Progress goes to standard error."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from mtac_pipeline.reporting import findings, run_folder


def progress() -> Progress:
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    return Progress(*columns, console=Console(stderr=True), refresh_per_second=2)


def show_run(folder: Path) -> None:
    run, console = run_folder.load(folder), Console(markup=False, highlight=False, emoji=False)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for position, heading in enumerate(findings.HEADINGS):
        table.add_column(heading, justify="right" if position else "left")
    for row in findings.comparison_table(run):
        table.add_row(*row)
    console.print(f"\n{run.solver}", soft_wrap=True)
    console.print(table)
    console.print(
        findings.conclude(run).sentence, f"Report: {folder / 'report.html'}", sep="\n", soft_wrap=True
    )
