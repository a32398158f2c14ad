"""What both routes' kernels are given, and the amounts that fall due at a step's start."""

from typing import NamedTuple

from ...core.arrays import Floats, Ints
from ...core.kernels.compile import inlined
from ...core.kernels.lanes import Lanes, load

# The first six are present values, in the order of LINES; the last two are risk drivers.
QUANTITIES = PREMIUMS, DEATH, SURRENDER, MATURITY, EXPENSES, COMMISSIONS, LIVES, COVER = range(8)


class Rows(NamedTuple):
    """Policies of one guaranteed rate and phase."""

    sex: Ints
    age_at_entry: Ints
    term_years: Ints
    duration_months: Ints
    lives: Floats
    sum_assured: Floats
    premium: Floats
    fund_value: Floats
    guaranteed_rate: Floats
    takes_greater: Ints


class Tariff(NamedTuple):
    single: bool
    boundary_months: float
    surrender_fee: float
    investment_expenses: float
    initial_on_sum: float
    initial_on_premium: float
    yearly_on_sum: float
    yearly_on_premium: float
    acquisition: float
    acquisition_on_premium: float
    maintenance: float
    maintenance_on_premium: float


class Tables(NamedTuple):
    """Up to eight bases, as lanes. `anniversaries` describes the axes."""

    youngest_entry: int
    tariff_q: Floats
    death: Floats
    lapse: Floats
    commission: Floats
    inflation: Floats


class Output(NamedTuple):
    """`best_estimates` is [basis, policy]. Only if `detailed`, the first basis also fills
    `present_values[line, policy]` and adds to `totals[step, quantity]`."""

    detailed: bool
    best_estimates: Floats
    present_values: Floats
    totals: Floats


@inlined
def first_cell(rows: Rows, i: int, tables: Tables) -> int:
    """Return the policy's place in the death table, in its present policy year."""
    _, entries, years = tables.tariff_q.shape
    entry = rows.sex[i] * entries + rows.age_at_entry[i] - tables.youngest_entry
    cell: int = entry * years + rows.duration_months[i] // 12
    return cell


@inlined
def due(
    rows: Rows, i: int, year: int, step: int, phase: int, tariff: Tariff, tables: Tables
) -> tuple[float, float, float, float, Lanes]:
    """Return a life's premium, charges, cost of insurance rate, commission and expenses."""
    ahead = 1.0 if step or not phase else 0.0
    new = 0.0 if year else ahead
    pays = tariff.single or 12 * step - phase < tariff.boundary_months
    premium = rows.premium[i] if pays else 0.0
    charges = rows.sum_assured[i] * (ahead * tariff.yearly_on_sum + new * tariff.initial_on_sum)
    charges += premium * (ahead * tariff.yearly_on_premium + new * tariff.initial_on_premium)
    q = tables.tariff_q[rows.sex[i], rows.age_at_entry[i] - tables.youngest_entry, year]
    level = new * (tariff.acquisition + premium * tariff.acquisition_on_premium)
    level += ahead * premium * tariff.maintenance_on_premium
    today = phase * tables.inflation.shape[1]
    expenses = level * load(tables.inflation, today)
    expenses += ahead * tariff.maintenance * load(tables.inflation, today + step)
    return (
        premium * (new if tariff.single else ahead),
        charges,
        ahead * q / (1 + rows.guaranteed_rate[i]),
        ahead * premium * tables.commission[year],
        expenses,
    )


@inlined
def investment_rate(step: int, phase: int, tariff: Tariff, tables: Tables) -> Lanes:
    """Return the step's investment expenses, as a share of the fund at its end."""
    length = 1.0 if step else 1.0 - phase / 12
    stress_factor = load(tables.inflation, 0)  # a cost of 1 today
    return stress_factor * (length * tariff.investment_expenses)
