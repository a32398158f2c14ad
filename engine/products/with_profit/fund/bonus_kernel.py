"""One scenario's bonuses in one year: the terminal bonus, and the declaration of rule 5."""

from ....core.arrays import Floats
from ....core.kernels.compile import kernel
from ....core.kernels.lanes import load, store
from .layout import FundItem, Liabilities, Management, Promises


@kernel
def _cost(rate: float, technical: Floats, bases: Floats) -> float:
    """Return B(τ), what a total rate declares."""
    cost = 0.0
    for g in range(len(bases)):
        if bases[g] > 0:  # the rate may be infinite
            cost += max(rate - technical[g], 0.0) * bases[g]
    return cost


@kernel
def _rate_for(amount: float, technical: Floats, bases: Floats) -> float:
    """Return the τ with B(τ) = amount. B gets steeper at each technical rate that τ passes."""
    rate: float = technical[0]
    slope = 0.0
    for g in range(len(bases)):
        step = slope * (technical[g] - rate)
        if step >= amount:
            break
        amount, rate, slope = amount - step, technical[g], slope + bases[g]
    return rate + amount / slope if amount > 0 else rate


@kernel
def _target_rate(rules: Management, prices: Floats, last_rate: float) -> float:
    near = prices[rules.target_years - 1] if rules.target_years else 1.0
    target: float = (last_rate + near / prices[rules.target_years] - 1) / 2
    return target


@kernel
def _terminal_share(rules: Management, now: Floats) -> float:
    """Return the share of all that is undeclared which the year's claims get."""
    claims = now[FundItem.CLAIMS]
    owed = claims + now[FundItem.GUARANTEED_STOCK] + now[FundItem.NEW_BONUSES]
    return rules.terminal_bonus * claims / owed if claims > 0 else 0.0


@kernel
def surplus_for_target(
    rules: Management, technical: Floats, bases: Floats, prices: Floats, before: Floats, now: Floats
) -> float:
    """Return the gross surplus that pays for the target rate, or for the cap if that is lower."""
    target = min(_target_rate(rules, prices, before[FundItem.RATE]), rules.highest_rate)
    share = rules.policyholder_share * (1 - _terminal_share(rules, now))
    return _cost(target, technical, bases) / share if share > 0 else 0.0


@kernel
def _by_target(
    rules: Management,
    technical: Floats,
    bases: Floats,
    target: float,
    share: float,
    fund: float,
    now: Floats,
) -> float:
    """Return what is declared from the policyholders' share and the surplus fund, before a cap."""
    if share >= _cost(target, technical, bases):
        declared, support = min(share, _cost(target + rules.corridor, technical, bases)), 0.0
    else:
        missing = max(_cost(target - rules.corridor, technical, bases) - share, 0.0)
        declared, support = share, min(rules.largest_release * fund, missing)
    provisions, theta = now[FundItem.GUARANTEED_STOCK] + declared, rules.surplus_fund_share
    if rules.share_is_of_all_provisions:
        provisions += now[FundItem.NEW_BONUSES]
    excess: float = (fund - theta * provisions) / (1 + theta)
    return declared + max(support, excess)


@kernel
def _within_time_limit(t: int, rules: Management, record: Floats) -> float:
    """Return the most that may stay in the surplus fund, whose oldest amounts leave first."""
    years = rules.years_to_declare
    young: float = record[0, FundItem.SURPLUS_FUND] * max(years - t, 0) / years
    for year in range(max(t - years + 1, 1), t + 1):
        young += rules.policyholder_share * record[year, FundItem.PROFIT]
    return young


@kernel
def declare(
    t: int,
    rules: Management,
    liabilities: Liabilities,
    prices: Floats,
    promises: Promises,
    record: Floats,
) -> None:
    """Record the year's terminal bonus and declaration, and add the latter to the promises."""
    technical, bases, now = liabilities.technical_rate, promises.bases, record[t]
    share, fund = rules.policyholder_share * now[FundItem.PROFIT], now[FundItem.SURPLUS_FUND]
    terminal = _terminal_share(rules, now)
    now[FundItem.TERMINAL_BONUSES] = terminal * (share + fund)
    share, fund, declared = (1 - terminal) * share, (1 - terminal) * fund, 0.0

    if _cost(technical[-1] + 1, technical, bases) > 0:
        if now[FundItem.PROFIT] > 0 or rules.declare_without_surplus:
            target = _target_rate(rules, prices, record[t - 1, FundItem.RATE])
            declared = _by_target(rules, technical, bases, target, share, fund, now)
        due = fund + share - _within_time_limit(t, rules, record) if rules.years_to_declare else 0.0
        uncapped = max(declared, due)
        declared = max(min(declared, _cost(rules.highest_rate, technical, bases)), due)
        now[FundItem.HELD_BACK] = uncapped - declared
    now[FundItem.DECLARED], now[FundItem.SURPLUS_FUND] = declared, fund + share - declared
    now[FundItem.RATE] = rate = _rate_for(declared, technical, bases)

    width = promises.pending.shape[1]
    for g in range(len(bases)):
        if rate > technical[g]:
            bonus_rate = rate - technical[g]
            now[FundItem.NEW_BONUSES] += bonus_rate * bases[g]
            growth = 1 + liabilities.compounding[g] * bonus_rate
            for later in range(t + 1, width):
                earlier = load(promises.pending, g * width + later)
                promised = load(liabilities.matrices, (g * width + t) * width + later)
                store(promises.pending, g * width + later, growth * earlier + bonus_rate * promised)
