"""Every setting that was used, with the defaults marked."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from ...engine.core.schema import Unit
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ...engine.valuation.records import Assumption, MortalitySample
from ..document import Block, Cell, Heading, Paragraph, Row, Table, row
from ..figures import as_given, counted, percent
from ..names import in_words

TITLE = "Assumptions"

_SECTIONS = {
    "scenarios": "Economic scenarios",
    "overhead": "Overhead",
    "capital": "Capital and own funds",
    "reinsurer": "Reinsurers",
    "fund": "With-profit funds",
    "lapse_model": "Lapse risk from own data",
    "excess_of_loss": "Excess of loss covers",
    "table": "Layouts of the tables",
}
_GROUPS = {"lmm": "LIBOR market model", "cir": "CIR model", "hull_white": "Hull-White model"}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    used = [*results.assumptions, *(a for p in results.portfolios.values() for a in p.assumptions)]
    defaults = sum(assumption.is_default for assumption in used)
    yield Paragraph(
        f"These are all the settings of the run, {counted(defaults, 'default')} among them. A "
        "table has those that close.toml states, and below it stand the defaults, which the "
        "manual's docs/reference.md explains. A list runs by policy year, and its last value goes "
        f"on. Rates are annual effective, and amounts are in {results.currency}."
    )
    yield Heading("Company")
    sections: dict[str, list[Assumption]] = {}
    for each in results.assumptions:
        sections.setdefault(_SECTIONS.get(each.key.split(".")[0], "The close"), []).append(each)
    for caption, section in sections.items():
        yield from settings_tables(caption, section, brief=True)
    if any(each.mortality for each in results.portfolios.values()):
        yield Heading("Mortality")
        yield _mortality({name: each.mortality for name, each in results.portfolios.items()})
    yield Heading("Portfolios")
    for name, portfolio in results.portfolios.items():
        yield from settings_tables(f"Settings of {name}", portfolio.assumptions, brief=True)


def settings_tables(
    caption: str, assumptions: Sequence[Assumption], *, brief: bool = False
) -> Iterator[Table]:
    """Yield the settings with their meanings. If `brief`, the defaults are only listed."""
    members: dict[str, list[str]] = {}
    for family, member in dict.fromkeys((a.family, a.member) for a in assumptions):
        members.setdefault(family, []).append(member)
    families = {family: each for family, each in members.items() if len(each) > 1}
    alone = [a for a in assumptions if a.family not in families]
    listed = [a for a in alone if a.is_default] if brief else []
    if len(listed) == len(alone):  # a table needs a row
        listed = []
    lines = [
        (_group(a), (a.meaning, value_text(a) + (" (default)" if a.is_default else ""), a.key))
        for a in alone
        if not (listed and a.is_default)
    ]
    if lines:
        headings = ["Assumption", "Value", "Its setting"]
        yield Table(caption, headings, _grouped(lines), _defaults(listed))
    for family, each in families.items():
        yield _side_by_side(f"{caption}, by {family}", each, assumptions)


def _defaults(defaults: Sequence[Assumption]) -> str:
    lists: dict[str, list[str]] = {}
    for each in defaults:
        key = each.key.removeprefix("column ")
        title = "Defaults" if key == each.key else "Columns that the policy file lacks"
        lists.setdefault(title, []).append(f"{key} = {value_text(each)}")
    return " ".join(f"{title}: {' · '.join(items)}." for title, items in lists.items())


def _side_by_side(caption: str, members: Sequence[str], assumptions: Sequence[Assumption]) -> Table:
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for a in (each for each in assumptions if each.member in members):
        label = f"{a.meaning} ({a.key.removeprefix(a.member + '.')})"
        cells.setdefault((_group(a), label), {})[a.member] = value_text(a) + (
            "*" if a.is_default else ""
        )
    return Table(
        caption,
        ["Setting", *(member.partition(".")[2] for member in members)],
        _grouped(
            [
                (group, (label, *(values.get(m, "") for m in members)))
                for (group, label), values in cells.items()
            ]
        ),
        "A star marks a default."
        if any(a.is_default for a in assumptions if a.member in members)
        else "",
    )


def _group(assumption: Assumption) -> str:
    """A setting's meaning is written for the table of close.toml that holds it."""
    key = assumption.key.removeprefix(f"{assumption.member}.")
    name = next((each for each in key.split(".")[:-1] if each not in _SECTIONS), "")
    return "" if key.startswith("table.") else _GROUPS.get(name, in_words(name))


def _grouped(lines: Sequence[tuple[str, Sequence[str]]]) -> list[Row]:
    rows = []
    for group, members in groupby(lines, lambda line: line[0]):
        if group:
            rows.append(row(group, *[""] * (len(lines[0][1]) - 1), style="group"))
        rows += [row(*cells, style="member" if group else "") for _, cells in members]
    return rows


def value_text(assumption: Assumption) -> str:
    def one(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int | float) and assumption.unit is not Unit.NONE:
            text = as_given(value, in_percent=assumption.unit is Unit.RATE).text
            if assumption.unit in (Unit.YEARS, Unit.MONTHS):
                return f"{text} {assumption.unit[: -1 if value == 1 else None]}"
            return text
        return str(value)

    value = assumption.value
    return "; ".join(map(one, value)) if isinstance(value, list) else one(value)


def _mortality(samples: Mapping[str, Sequence[MortalitySample]]) -> Table:
    users: dict[tuple[Cell, ...], dict[str, None]] = {}
    for name, own in samples.items():
        for each in own:
            is_only = all(other.table == each.table for other in own if other.sex == each.sex)
            user = name if is_only else f"{name} ({each.purpose.partition(',')[0]})"
            rates = (percent(q, 3) for q in each.q.values())
            users.setdefault((each.table, each.sex, *rates), {})[user] = None
    ages = next(each.q for own in samples.values() for each in own)
    return Table(
        "Yearly probability of death by age",
        ["Table", "Sex", *map(str, ages), "Used by"],
        [row(*cells, ", ".join(names)) for cells, names in users.items()],
        "The table's ultimate rates in the year of valuation, before any factor.",
    )
