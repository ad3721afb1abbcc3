"""A design as a table: whatever a run writes is read back, and so is what people save."""

import warnings

import numpy as np
import pandas as pd
import pytest

from calliope_ext import InputError
from calliope_ext.files import write_csv
from calliope_ext.results.design_file import design_table, read_rows
from calliope_ext.results.equipment import Equipment

NAMES = ["site", "node", "tech", "kW", "h", "na", "None", "MW", "wärme", "size", "x", "e5", "nan"]


def table(tmp_path, text):
    (path := tmp_path / "idea.csv").write_text(text, encoding="utf-8")
    return path


def sizes_of(row):
    return {(one.measure, one.carrier): one.value for one in row.sizes}


def random_plant(random):
    """Plant whose names and sizes could be taken for units, gaps or thousands."""

    def size():
        digits = int(random.choice([0, 1, 3, 3, 3, 9]))
        scale = 10.0 ** random.choice([-7, -1, 1, 2, 2, 3, 6, 17])
        return round(float(random.uniform(0, 10)), 12) * scale if digits == 9 else rounded(digits)

    def rounded(digits):
        return round(float(random.uniform(0, random.choice([9, 999, 99_999]))), digits)

    places = {tuple(map(str, random.choice(NAMES, 2))) for _ in range(random.integers(1, 5))}
    for node, tech in sorted(places):
        candidates = int(random.choice([0, 0, 3]))
        machines = sorted((size() + 1 for _ in range(random.integers(0, 4))), reverse=True)
        measures = [m for m in ("storage", "area", "source") if random.random() < 0.3]
        sizes = {measure: size() for measure in ["capacity", *measures]}
        others = {str(c): size() for c in random.choice(NAMES, random.integers(0, 3))}
        yield Equipment(
            *(node, tech, tech, "conversion", "heat", sizes, tuple(machines[:candidates])),
            existing=False,
            candidates=candidates,
            may_grow=bool(random.random() < 0.2),
            other_capacities=others,
        )


def test_every_design_that_is_written_is_read_back_exactly(tmp_path):
    random = np.random.default_rng(0)
    for number in range(60):
        plant, expected = list(random_plant(random)), []
        for one in plant:
            sizes = {(measure, None): size for measure, size in one.sizes.items()}
            sizes |= {("capacity", name): size for name, size in one.other_capacities.items()}
            if not one.candidates:
                expected.append((one.node, one.tech, None, one.may_grow, sizes))
            for k, size in enumerate([*one.machines, 0, 0, 0][: one.candidates], 1):
                own = (sizes if k == 1 else {}) | {("capacity", None): size}
                expected.append((one.node, one.tech, k, one.may_grow, own))
        write_csv(path := tmp_path / f"{number}.csv", design_table(plant))
        for source in (path, design_table(plant)):
            with warnings.catch_warnings(action="error"):
                rows = read_rows(source)
            found = [(r.node, r.tech, r.machine, r.may_grow, sizes_of(r)) for r in rows]
            assert found == expected, path.read_text("utf-8")
            assert not any(size.unit for row in rows for size in row.sizes)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffAn idea\r\n\r\nNode;Technology;Capacity [kW];\r\nsite;chp;1.245,5;\r\n;;;\r\n",
        "node,tech,capacity\n,,[kW]\nsite,chp,1245.5\n",
        ',node,tech,capacity\n0,site,chp,"1,245.5"\n',
        "# sizes\nsite\ttech\tsize\tnote\n site \tchp\t1 245.5 kW\tas quoted\n",
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, text):
    with warnings.catch_warnings(action="ignore"):
        (row,) = read_rows(table(tmp_path, text))
    assert (row.node, row.tech, sizes_of(row)) == ("site", "chp", {("capacity", None): 1245.5})


@pytest.mark.parametrize("others", ["", "b;600\n", "b;600\nc;1 245,5\n"])
def test_a_design_that_was_saved_with_decimal_commas_keeps_its_decimals(tmp_path, others):
    first, *_ = read_rows(table(tmp_path, f"tech;capacity\na;123,456\n{others}"))
    assert sizes_of(first) == {("capacity", None): 123.456}


def test_a_comma_marks_thousands_between_semicolons_where_a_point_marks_decimals(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        first, _ = read_rows(table(tmp_path, "tech;capacity\na;1,250\nb;600.5\n"))
    assert sizes_of(first) == {("capacity", None): 1250}


def test_the_capacity_of_another_carrier_may_have_a_unit(tmp_path):
    (row,) = read_rows(table(tmp_path, "Tech;Capacity of gas (MW)\nchp;1,5\n"))
    (size,) = row.sizes
    assert (size.carrier, size.value, str(size.unit)) == ("gas", 1.5, "MW")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tech,capacity,count\nchp,415,3\n", "`count` is none of"),
        ("tech,capcity\nchp,415\n", "Did you mean `capacity`"),
        ("tech,capacity\nchp,1,245\n", "`245` in a column with no header"),
        ("tech;capacity\nchp;1.245\n", "decimals or thousands"),
        ("tech,capacity\nchp,1.2 MW\npv,500\n", "no unit on `500`"),
        ("tech,capacity\nchp,-1\n", "row 2: `capacity` is negative"),
        ("tech,capacity\nchp,lots\n", "row 2"),
        ("chp,415\n", "is no design"),
        pytest.param("tech,capacity\n" + "chp,1\n" * 100_000, "limit for a design", id="long"),
        pytest.param("tech,capacity" + ",x" * 500 + "\nchp,1\n", "502 columns", id="wide"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_rows(table(tmp_path, text))


def test_a_table_in_memory_has_the_same_limit():
    with pytest.raises(InputError, match="limit for a design is 10,000"):
        read_rows(pd.DataFrame({"tech": ["chp"] * 10_001, "capacity": 1}))
