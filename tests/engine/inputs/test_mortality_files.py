import math

import numpy as np
import pytest

from lidstone.engine.basis.mortality import BySex, TableWithTrend
from lidstone.engine.core.faults import InputError
from lidstone.engine.inputs.files import Files
from lidstone.engine.inputs.mortality import read_mortality
from tests.folders import HEADER, faults, flat_curve, value, write_close

XTBML = """<XTbML>
<ContentClassification><ContentType>Life Table</ContentType></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef id="Age"/></MetaData>
<Values><Axis><Y t="60">0.1</Y><Y t="61">0.2</Y></Axis></Values></Table></XTbML>"""


@pytest.fixture
def read(tmp_path):
    def read(text, spec="q.csv", **others):
        for name, content in {"q": text, **others}.items():
            (tmp_path / f"{name}.csv").write_text(content)
        return read_mortality(Files(tmp_path), spec, 2026)

    return read


def test_unisex_by_sex_and_select_tables(read):
    assert [t.q(61) for t in read("age,q\n61,0.2\n60,0.1\n")] == [0.2, 0.2]
    assert [t.q(60) for t in read("age,female,male\n60,0.1,0.3\n")] == [0.3, 0.1]
    select, _ = read("age,ultimate,year_2,year_1\n60,,,0.1\n61,0.5,0.3,0.2\n")
    assert select.q(61, [0, 1, 2, 30]).tolist() == [0.2, 0.3, 0.5, 0.5]
    assert np.isnan(select.q(60, 1))


def test_each_sex_takes_its_own_column_of_its_own_file(read):
    spec = BySex(male="q.csv", female="other.csv")
    tables = read("age,male,female\n60,0.1,0.2\n", spec, other="age,male,female\n60,0.3,0.4\n")
    assert [table.q(60) for table in tables] == [0.1, 0.4]


def test_a_generation_table_is_read_by_year_of_birth(read):
    table, _ = read("birth_year,age,q\n1960,60,0.2\n1961,60,0.1\n")
    assert table.q(60, birth_year=[1960, 1961]).tolist() == [0.2, 0.1]
    assert np.isnan(table.q(60, birth_year=[1959, 1962])).all()


def test_a_trend_improves_each_calendar_year_but_not_the_closing_rate(read):
    spec = TableWithTrend(table="q.csv", trend="trend.csv", base_year=1999)
    male, female = read(
        "age,q\n60,0.1\n61,1\n", spec, trend="age,male,female\n60,2%,1%\n61,1%,1%\n"
    )
    assert male.q([60, 61], birth_year=1970) == pytest.approx([0.1 * math.exp(-0.02 * 31), 1])
    assert female.q(60, birth_year=1970) == pytest.approx(0.1 * math.exp(-0.01 * 31))
    with pytest.raises(InputError, match="does not cover every age"):
        read("age,q\n60,0.1\n61,1\n", spec, trend="age,trend\n60,0.02\n")


def test_published_xtbml_tables(shared):
    files = Files(shared / "data/mortality")
    gkm, iam, vbt = (read_mortality(files, f"t{n}.xml", 2026)[0] for n in (34066, 2585, 3265))
    assert (gkm.first_age, gkm.last_age) == (15, 117)
    assert gkm.q([15, 40, 117]).tolist() == [0.001079, 0.002222, 1]
    assert iam.q([119, 120]).tolist() == [0.4, 1]
    # Issue age 19 in its years 1, 3 and 16; then issue age 18 past its 25 select years.
    assert vbt.q([19, 21, 34], [0, 2, 15]).tolist() == [0.00064, 0.00068, 0.00059]
    assert (vbt.select_years, vbt.q(19, 25), vbt.q(120, 25)) == (25, 0.00072, 0.5)
    assert np.isnan(vbt.q(96, 0))  # no one is insured anew at 96


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age,q\n60,12.5\n", "row 2, column q: '12.5' is above"),
        ("age,q\n60,0.1\n62,0.1\n", "no row for age 61"),
        ("age,q\n60,0.1\n60,0.1\n", "row 3, column age: repeats the age of row 2"),
        ("age,male\n60,0.1\n", "column female: is missing"),
        ("age,q,male,female\n60,0.1,0.1,0.1\n", "exactly one of"),
        ("age,year_1,year_3,ultimate\n60,0.1,0.1,0.1\n", "column year_2: is missing"),
        (XTBML[:-3], "not well-formed"),
        (XTBML.replace("0.2", "2"), "age 61: '2' is not a probability"),
        (XTBML.replace("Life Table", "Projection Scale"), "not mortality"),
        (XTBML.replace(">0<", ">3<"), "ScalingFactor"),
        (XTBML.replace('"Age"', '"Year"'), "neither one table by age"),
        ('<!DOCTYPE x [<!ENTITY a "b">]>' + XTBML, "not expanded"),
    ],
)
def test_a_faulty_table_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_makeham_parameters_value_a_policy(tmp_path):
    write_close(tmp_path, policies=HEADER + "A,F,60,5,0,1,1000,0\n", curve=flat_curve(0))
    law = "{alpha=0.001, beta=0.000012, gamma=0.1, age_shift=6}"
    overrides = (f"portfolio.term.mortality={law}", "portfolio.term.lapse=0")
    dead = 1 - math.exp(-0.005 - 0.00012 * (math.exp(5.9) - math.exp(5.4)))
    assert value(tmp_path, *overrides).results.present_values.claims == pytest.approx(1000 * dead)


def test_a_generation_table_needs_a_year_of_birth(tmp_path):
    write_close(tmp_path, mortality="birth_year,age,q\n1960,60,0.2\n")
    assert "column birth_year: is missing" in faults(tmp_path)[0]
