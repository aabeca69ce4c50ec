"""Writes an instance's data as tables, in the forms that users lay out. Shares nothing with the readers."""

import csv
import io
import itertools

import openpyxl

from mtac_pipeline.language.spec import GivenRelation, GivenSet
from mtac_pipeline.language.spec_reader import parse_spec

SHOP = parse_spec("""
given:
  Worker: set
  Day: set
  Task: set
  hours: int
  boss: Worker
  pay[Worker]: int
  cost[Worker, Day]: int
  rota[Worker, Day, Task]: int
  lead[Day]: Worker
  away: relation(Worker, Day)
  likes: relation(Worker, Worker)
find:
  does[Worker, Day]: Task
  chief: Worker
  total: range(-3, hours)
constraints:
  off: all(does[w, d] == does[boss, d] for w, d in away)
  other: chief != boss and total < 0
""")


def shop_data(workers=("zoë", "007", "NO"), days=(1, 2, 5, 7), tasks=("cut", "sew")):
    numbers = itertools.count(-5, 3)
    return {
        "Worker": list(workers),
        "Day": list(days),
        "Task": list(tasks),
        "hours": 40,
        "boss": workers[1],
        "pay": [next(numbers) for _ in workers],
        "cost": [[next(numbers) for _ in days] for _ in workers],
        "rota": [[[next(numbers) % 7 for _ in tasks] for _ in days] for _ in workers],
        "lead": [workers[at % len(workers)] for at in range(len(days))],
        "away": [[workers[0], days[1]], [workers[-1], days[0]]],
        "likes": [[workers[1], workers[0]]],
    }


def as_tables(spec, data, grid=False):
    """By given: its rows, the header first."""
    tables = {}
    for name, given in spec.givens.items():
        value = data[name]
        if isinstance(given, GivenSet):
            tables[name] = [[name], *([element] for element in value)]
            continue
        axes = [data[axis] for axis in given.axes]
        if isinstance(given, GivenRelation):
            rows, header = value, list(given.axes)
            if grid:
                header = [given.axes[0], *axes[1]]
                rows = [[a, *("x" if [a, b] in value else None for b in axes[1])] for a in axes[0]]
        elif grid and len(axes) > 1:
            header = [*given.axes[:-1], *axes[-1]]
            rows = [[*labels, *line] for labels, line in _walk(value, axes[:-1])]
        else:
            header, rows = [*given.axes, name], [[*labels, entry] for labels, entry in _walk(value, axes)]
        tables[name] = [header, *rows]
    return tables


def _walk(nested, axes):
    if not axes:
        return [((), nested)]
    pairs = zip(axes[0], nested, strict=True)
    return [((label, *rest), entry) for label, inner in pairs for rest, entry in _walk(inner, axes[1:])]


def write_folder(folder, tables, delimiter=",", encoding="utf-8", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        text = io.StringIO()
        if isinstance(rows, str):
            text.write(rows)
        else:
            csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting).writerows(rows)
        (folder / f"{name}.csv").write_bytes(text.getvalue().encode(encoding))
    return folder


def write_workbook(path, tables, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    change(book)
    book.save(path)
    return path


def content(instance):
    """What two readings of one instance share. The order of a relation's tuples is left out."""
    givens, values = instance.spec.givens, {}
    for name, value in instance.values.items():
        plain = list(value) if isinstance(value, range) else getattr(value, "tolist", lambda v=value: v)()
        values[name] = sorted(plain) if isinstance(givens.get(name), GivenRelation) else plain
    return instance.names, values
