"""What both routes' kernels are given, and the amounts that fall due at a step's start."""

from typing import NamedTuple

from ...core.arrays import Floats, Ints
from ...core.kernels.compile import inlined
from ...core.kernels.lanes import Lanes, load
from ..rate_tables import Records

# The first six are present values, in the order of LINES; the last two are risk drivers.
QUANTITIES = PREMIUMS, DEATH, SURRENDER, MATURITY, EXPENSES, COMMISSIONS, LIVES, COVER = range(8)


class Rows(NamedTuple):
    """Policies of one guaranteed rate and phase."""

    first_cell: Ints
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
    investment_expenses: float


class Tables(NamedTuple):
    """Up to eight bases, as lanes. `RateTables` describes the axes."""

    assumed: Records
    death: Floats
    lapse: Floats
    inflation: Floats


class Output(NamedTuple):
    """`best_estimates` is [basis, policy]. Only if `detailed`, the first basis also fills
    `present_values[line, policy]` and adds to `totals[step, quantity]`."""

    detailed: bool
    best_estimates: Floats
    present_values: Floats
    totals: Floats


@inlined
def cell_today(rows: Rows, i: int) -> int:
    cell: int = rows.first_cell[i] + rows.duration_months[i] // 12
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
    assumed = tables.assumed[rows.first_cell[i] + year]
    charges = rows.sum_assured[i] * (
        ahead * assumed.charges_yearly_on_sum + new * assumed.charges_initial_on_sum
    )
    charges += premium * (
        ahead * assumed.charges_yearly_on_premium + new * assumed.charges_initial_on_premium
    )
    level = new * (assumed.expenses_acquisition + premium * assumed.expenses_acquisition_on_premium)
    level += ahead * premium * assumed.expenses_maintenance_on_premium
    today = phase * tables.inflation.shape[1]
    expenses = level * load(tables.inflation, today)
    expenses += ahead * assumed.expenses_maintenance * load(tables.inflation, today + step)
    return (
        premium * (new if tariff.single else ahead),
        charges,
        ahead * assumed.table_q / (1 + rows.guaranteed_rate[i]),
        ahead * premium * assumed.commission,
        expenses,
    )


@inlined
def investment_rate(step: int, phase: int, tariff: Tariff, tables: Tables) -> Lanes:
    """Return the step's investment expenses, as a share of the fund at its end."""
    length = 1.0 if step else 1.0 - phase / 12
    stress_factor = load(tables.inflation, 0)  # a cost of 1 today
    return stress_factor * (length * tariff.investment_expenses)
