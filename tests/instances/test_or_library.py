import pytest

from mtac_pipeline import InputError, load_instance, load_spec
from mtac_pipeline.formats.or_library import read_collection

PACKINGS = "2\n first\n 10.0 3 2\n2.5\n7.5\n4\n second\n 9 1 1\n3\n"
SHOPS = """This file has 2 instances.
 instance one
 +++++++++
 A 2x2 shop
 2 2
 0 3 1 4
 1 5 0 6
 instance two
 1 1
 0 9
"""


def written(tmp_path, text, name="set.txt"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def test_decimal_sizes_are_scaled_and_an_instance_is_picked_by_name(tmp_path, caplog):
    path, spec = written(tmp_path, PACKINGS), load_spec("bin_packing")
    first = load_instance(spec, path)
    assert (first.values["size"].tolist(), first.values["capacity"]) == ([25, 75, 40], 100)
    assert "holds 2 instances" in caplog.text
    assert load_instance(spec, f"{path}#second").values["capacity"] == 9
    with pytest.raises(InputError, match="no instance 'secnd'; did you mean 'second'"):
        load_instance(spec, f"{path}#secnd")


def test_a_collection_of_job_shops_may_have_prose_between_them(tmp_path):
    shops = read_collection(written(tmp_path, SHOPS, "shops"))
    assert (shops["one"]["machine"], shops["one"]["duration"]) == ([[0, 1], [1, 0]], [[3, 4], [5, 6]])
    assert shops["two"]["duration"] == [[9]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PACKINGS[:-2], r"set.txt:8: the file ends before item 1"),
        (PACKINGS + "4\n", r"set.txt:10: there is more here"),
        (PACKINGS.replace("7.5", "7,5"), r"set.txt:5: expected one size, not '7,5'"),
        ("2 2\n0 3 1 4\n1 5 2 6\n", r"set.txt:3: there is no machine 2"),
        ("2 2\n0 3 1 4\n1 5 0\n", r"set.txt:3: expected 2 pairs"),
        ("1 1\n0 2.5\n", r"set.txt:2: expected a whole number"),
    ],
)
def test_a_damaged_file_is_named_with_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_collection(written(tmp_path, text))


def test_a_job_shop_is_no_flow_shop(tmp_path):
    (path := tmp_path / "shop.jsp").write_text("2 2\n0 3 1 2\n1 4 0 1\n")
    with pytest.raises(InputError, match="take their own routes"):
        load_instance(load_spec("flow_shop"), path)


def test_the_published_packings(public_data):
    triplets = read_collection(public_data / "binpack" / "binpack5.txt")
    assert len(triplets) == 20
    assert all(sum(data["size"]) == 20 * data["capacity"] for data in triplets.values())
