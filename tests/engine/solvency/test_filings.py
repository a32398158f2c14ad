"""Published modules and requirements, through `lidstone aggregate`."""

import csv

import pytest

DAY = "valuation_date = 2024-12-31\n"


def published(figure):
    return pytest.approx(float(figure), abs=2)  # each input is printed to the nearest thousand


@pytest.fixture
def aggregate(lidstone, tmp_path):
    def call(text):
        path = tmp_path / "modules.toml"
        path.write_text(text, encoding="utf-8")
        return lidstone("aggregate", path, "--json")

    return call


def rows(shared, name, count):
    with (shared / "data/filings" / name).open(encoding="utf-8") as file:
        found = list(csv.DictReader(file))
    assert len(found) >= count
    return found


def toml(row, columns):
    return DAY + "".join(f"{key} = {row[column]}\n" for key, column in columns.items())


POSTE_VITA_2024 = """
modules = { market = 7333863, default = 540276, life = 12238921, health = 30584 }
operational = 633829
lac_tp = -11092798
lac_dt = -1317406
[mcr]
guaranteed = 112412194
discretionary = 19437450
unit_linked = 15925976
other = 103224
capital_at_risk = 56438278
linear_non_life = 588
absolute_floor = 5400
"""


def test_one_insurers_requirements_typed_in(aggregate):
    answer = aggregate(DAY + POSTE_VITA_2024).json
    scr, mcr = answer["scr"], answer["mcr"]
    ours = [scr["basic"], scr["total"], mcr["linear_life"], mcr["total"]]
    assert ours == [published(each) for each in (15948159, 4171784, 3301660, 1877303)]


def test_one_insurers_modules_typed_in(aggregate):
    """CNP Vita Assicura, 2024."""
    life = "mortality=51184, longevity=14735, disability=985, expense=75968, lapse=441940"
    market = "interest_up=172772, equity=200205, property=79706, spread=307698, currency=48529"
    text = f"life = {{{life}, catastrophe=10450}}\nmarket = {{{market}, concentration=3069}}"
    scr = aggregate(DAY + text).json["scr"]
    assert [scr["life"]["total"], scr["market"]["total"]] == [published(496048), published(576753)]


def test_published_requirements_are_reproduced(shared, aggregate):
    columns = {f"modules.{m}": m for m in ("market", "default", "life", "health", "non_life")}
    columns |= {name: name for name in ("operational", "lac_tp", "lac_dt")}
    columns |= {
        f"mcr.{v}": f"tp_{v}" for v in ("guaranteed", "discretionary", "unit_linked", "other")
    }
    columns |= {f"mcr.{name}": f"mcr_{name}" for name in ("linear_non_life", "absolute_floor")}
    columns["mcr.capital_at_risk"] = "capital_at_risk"
    for row in rows(shared, "filings.csv", 9):
        answer = aggregate(toml(row, columns)).json
        scr, mcr = answer["scr"], answer["mcr"]
        ours = {"bscr": scr["basic"], "diversification": scr["diversification"]}
        ours |= {"scr": scr["total"], "mcr": mcr["total"]}
        ours |= {f"mcr_{k}": mcr[k] for k in ("linear_life", "linear", "floor", "cap", "combined")}
        assert ours == {column: published(row[column]) for column in ours}, row["company"]


def test_published_life_modules_are_reproduced(shared, aggregate):
    risks = ("mortality", "longevity", "disability", "expense", "revision", "lapse", "catastrophe")
    for row in rows(shared, "life_module.csv", 7):
        scr = aggregate(toml(row, {f"life.{risk}": risk for risk in risks})).json["scr"]
        assert scr["life"]["total"] == published(row["life"]), row["company"]
        assert scr["basic"] == published(row["life"])


def test_published_market_modules_are_reproduced(shared, aggregate):
    risks = ("equity", "property", "spread", "concentration", "currency")
    for row in rows(shared, "market_module.csv", 7):
        direction = {"0": "up", "0.5": "down"}[row["inferred_A"]]
        columns = {f"market.{risk}": risk for risk in risks}
        columns[f"market.interest_{direction}"] = "interest"
        scr = aggregate(toml(row, columns)).json["scr"]
        assert scr["market"]["total"] == published(row["market"]), row["company"]
        assert scr["basic"] == published(row["market"])


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("modules.life = 1", "valuation_date"),
        ("valuation_date = 2015-12-31", "2016-01-01"),
        (DAY + 'rules = "2020"', "rules"),
        (DAY + "modules.markt = 1", "modules.markt"),
        (DAY + "modules.market = -1", "modules.market"),
        (DAY + 'modules.market = "1"', "modules.market"),
        (DAY + "modules.market = nan", "modules.market"),
        (DAY + "life.lapse = -1", "life.lapse"),
        (DAY + "modules.life = 5\nlife.lapse = 5", "life"),
        (DAY + "modules.market = 5\nmarket.equity = 5", "market"),
        (DAY + "modules.life = 5\nlac_tp = 1", "lac_tp"),
        (DAY + "modules.life = 5\nlac_dt = 1", "lac_dt"),
        (DAY + "modules.life = 5\nlac_tp = -4\nlac_dt = -4", "lac_"),  # a negative SCR
        (DAY + "modules.life = 5\noperational = 3\nlac_tp = -6", "lac_tp"),  # above the basic SCR
        (DAY + "mcr.capital_at_risk = -1", "mcr.capital_at_risk"),
        (DAY + "modules.life = ", "modules.toml"),
    ],
)
def test_a_faulty_file_is_refused(aggregate, text, named):
    outcome = aggregate(text)
    assert outcome.code == 2
    assert named in outcome.out + outcome.err


def test_a_missing_file_is_refused(lidstone, tmp_path):
    outcome = lidstone("aggregate", tmp_path / "absent.toml", "--json")
    assert outcome.code == 2
    assert "absent.toml" in outcome.out + outcome.err
