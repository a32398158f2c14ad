"""The instruments in QuantLib. Each function takes a row of the asset file, with dates."""

from datetime import date

import QuantLib as ql

TODAY = date(2026, 6, 30)
DAY_COUNT, CALENDAR = ql.Thirty360(ql.Thirty360.ISDA), ql.NullCalendar()


def day(when):
    return ql.Date(when.day, when.month, when.year)


def term_structure(maturities, rates):
    """Of yearly effective zero rates at whole years, with constant forward rates between them."""
    ql.Settings.instance().evaluationDate = today = day(TODAY)
    dates = [today, *(today + ql.Period(int(years), ql.Years) for years in maturities)]
    factors = [1, *((1 + r) ** -t for t, r in zip(maturities, rates, strict=True))]
    return ql.DiscountCurve(dates, factors, DAY_COUNT)


def _schedule(row, end=None, start=None):
    """Counted back from the end, to the start of the running period."""
    step = ql.Period(12 // row.get("coupons_per_year", 1), ql.Months)
    end, start = end or day(row["maturity_date"]), start or day(TODAY)
    rules = (step, CALENDAR, ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
    dates = ql.Schedule(start - ql.Period(2, ql.Years), end, *rules).dates()
    return ql.Schedule(max(each for each in dates if each <= start), end, *rules)


def _index(row, schedule, curve):
    """With the running period's rate as its last fixing."""
    index = ql.IborIndex(
        "rate",
        schedule.tenor(),
        0,
        ql.EURCurrency(),
        CALENDAR,
        ql.Unadjusted,
        False,
        DAY_COUNT,
        curve,
    )
    index.clearFixings()
    if schedule[0] <= day(TODAY):
        forward = curve.forwardRate(day(TODAY), schedule[1], DAY_COUNT, ql.Simple).rate()
        index.addFixing(schedule[0], row["fixing"] - row["margin"] if "fixing" in row else forward)
    return index


def _owed(row, schedule):
    periods, nominal = len(schedule) - 1, row["nominal"]
    if row.get("redemption") == "linear":
        return [nominal * (1 - k / periods) for k in range(periods)]
    if row.get("redemption") == "annuity":
        length, rate = ql.Period(periods * schedule.tenor().length(), ql.Months), row["coupon"]
        return ql.sinkingNotionals(length, row["coupons_per_year"], rate, nominal)[:-1]
    return [nominal]


def bond(row, curve, inflation=None):
    schedule = _schedule(row)
    owed = _owed(row, schedule)
    if row.get("rate_type") == "floating":
        index = _index(row, schedule, curve)
        leg = ql.IborLeg(owed, schedule, index, DAY_COUNT, ql.Unadjusted, spreads=[row["margin"]])
    else:
        leg = ql.FixedRateLeg(schedule, DAY_COUNT, owed, [row["coupon"]], ql.Unadjusted)
    found = ql.Bond(0, CALENDAR, schedule[0], leg)
    if row.get("rate_type") == "inflation":
        paid = [
            (each.amount() / inflation.discount(each.date()), each.date())
            for each in found.cashflows()
        ]
        flows = [ql.SimpleCashFlow(*each) for each in paid]
        return ql.Bond(0, CALENDAR, row["nominal"], schedule[len(schedule) - 1], schedule[0], flows)
    return found


def bond_value(row, curve, inflation=None, spread=0.0):
    spreaded = ql.ZeroSpreadedTermStructure(curve, ql.QuoteHandle(ql.SimpleQuote(spread)))
    return ql.CashFlows.npv(bond(row, curve, inflation).cashflows(), spreaded, False)


def _swap(row, curve, schedule, pays):
    index, side = _index(row, schedule, curve), ql.Swap.Payer if pays else ql.Swap.Receiver
    fixed = (schedule, row["coupon"], DAY_COUNT)
    floating = (schedule, index, row.get("margin", 0), DAY_COUNT)
    return ql.VanillaSwap(side, row["nominal"], *fixed, *floating)


def swap(row, curve):
    found = _swap(row, curve, _schedule(row), row["side"] == "pay")
    found.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return found


def swaption(row, curve, volatility):
    expiry = day(row["maturity_date"])
    schedule = _schedule(row, expiry + ql.Period(row["swap_years"], ql.Years), expiry)
    underlying = _swap(row, curve, schedule, row["option_type"] == "payer")
    found = ql.Swaption(underlying, ql.EuropeanExercise(expiry))
    found.setPricingEngine(ql.BachelierSwaptionEngine(curve, ql.QuoteHandle(volatility), DAY_COUNT))
    return found


def equity_option(row, curve, level, volatility):
    """On an index that stands at 1 today, for a nominal of 1."""
    paid_out = 1 / (1 - row.get("income_yield", 0)) - 1
    dividends = ql.FlatForward(day(TODAY), paid_out, DAY_COUNT, ql.Compounded, ql.Annual)
    surface = ql.BlackConstantVol(day(TODAY), CALENDAR, ql.QuoteHandle(volatility), DAY_COUNT)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(level),
        ql.YieldTermStructureHandle(dividends),
        curve,
        ql.BlackVolTermStructureHandle(surface),
    )
    kind = ql.Option.Call if row["option_type"] == "call" else ql.Option.Put
    exercise = ql.EuropeanExercise(day(row["maturity_date"]))
    found = ql.VanillaOption(ql.PlainVanillaPayoff(kind, row["strike"]), exercise)
    found.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return found


def fx_forward_value(row, foreign, home, agreed):
    """Each leg is one payment, on its own currency's curve."""
    bought, paid = (
        ql.CashFlows.npv([ql.SimpleCashFlow(amount, day(row["maturity_date"]))], curve, False)
        for amount, curve in ((row["nominal"], foreign), (agreed * row["nominal"], home))
    )
    return bought - paid if row["side"] == "buy" else paid - bought
