import itertools
import random
from collections import Counter

import pytest

import mtac_pipeline as mtac
from mtac_pipeline.generators.timetabling import Timetable

TOY = """Name: Toy
Courses: 2
Rooms: 2
Days: 2
Periods_per_day: 2
Curricula: 1
Constraints: 1

COURSES:
maths ada 2 2 40
music bea 1 1 15

ROOMS:
hall 35
attic 10

CURRICULA:
first 2 maths music

UNAVAILABILITY_CONSTRAINTS:
music 1 0

END.
"""


def load(tmp_path, text=TOY):
    (path := tmp_path / "toy.ctt").write_text(text)
    return mtac.load_instance(mtac.load_spec("timetabling"), path)


def penalty(lectures):
    """Of the toy's (course, period, room) triples, as the competition defines it."""
    periods = [period for _, period, _ in lectures]
    total = sum(max(0, {"maths": 40, "music": 15}[course] - (35, 10)[room]) for course, _, room in lectures)
    maths = [(period // 2, room) for course, period, room in lectures if course == "maths"]
    days, rooms = (len(Counter(column)) for column in zip(*maths, strict=True))
    return total + 5 * (2 - days) + rooms - 1 + 2 * sum(period ^ 1 not in periods for period in periods)


def test_the_spec_states_the_competitions_problem(tmp_path):
    instance, values = load(tmp_path), []
    for one, other, music in itertools.permutations(range(4), 3):
        for rooms in itertools.product(range(2), repeat=3) if one < other and music != 2 else ():
            lectures = list(zip(("maths", "maths", "music"), (one, other, music), rooms, strict=True))
            plan = {"maths": [-1] * 4, "music": [-1] * 4}
            for course, period, room in lectures:
                plan[course][period] = room
            values.append(penalty(lectures))
            assert mtac.check(instance, {"room": plan}) == mtac.Verdict((), values[-1])
    assert mtac.solve(instance, count=True).count == len(values)
    assert mtac.solve(instance).objective == min(values)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Courses: 2", "Courses: 3", "toy.ctt:2: this promises 3 courses, but the section COURSES has 2"),
        ("Days: 2\n", "", "the header has no line 'Days: N'"),
        ("Days: 2", "Days: two", "toy.ctt:4: expected a whole number"),
        ("Days: 2", "Weeks: 2", "toy.ctt:4: expected a line of the header"),
        ("bea 1 1 15", "bea 1 15", "toy.ctt:11: expected a course, its teacher"),
        ("music bea", "maths bea", "toy.ctt:11: the course 'maths' is listed twice"),
        ("2 maths music", "2 maths musik", "toy.ctt:18: there is no course 'musik'; did you mean 'music'?"),
        ("2 maths music", "3 maths music", "toy.ctt:18: 'first' is to have 3 courses"),
        ("music 1 0", "music 0 2", "toy.ctt:21: there are 2 days of 2 periods"),
        ("END.", "END.\nmusic 0 0", "toy.ctt:24: there is more after"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, old, new, cause):
    with pytest.raises(mtac.InputError) as caught:
        load(tmp_path, TOY.replace(old, new))
    assert cause in str(caught.value)


def test_the_competitions_files_are_read(public_data):
    if not (paths := sorted((public_data.parent / "field" / "course_timetabling" / "data").glob("*.ctt"))):
        pytest.skip("the public timetables are not in ../shared/field")
    instances = [mtac.load_instance(mtac.load_spec("timetabling"), path) for path in paths]
    assert instances[0].values["lectures"].sum() == 160


@pytest.mark.parametrize("seed", range(4))
def test_a_generated_instance_has_a_solution(seed):
    generator = Timetable(courses=5, rooms=2, curricula=4, days=2, per_day=3, occupancy=1, barred=0.5)
    instance = mtac.load_instance(mtac.load_spec("timetabling"), generator.draw(random.Random(seed)))
    assert mtac.solve(instance).status == "optimal"
