"""The plain fund's assets, with every kind of debt and derivative, each one by itself."""

import math

from tests.plain.fund import Assets

INFLATION = 0.02
DERIVATIVES = ("swap", "fx_forward", "equity_option", "swaption")


def whole(years):
    return max(math.floor(years + 0.5), 1)


def next_year(debt, rate):
    """Returns the payment, and the nominal that is left, per unit of the nominal before."""
    index = 1 + INFLATION if debt.get("rate_type") == "inflation" else 1
    interest = rate + debt["margin"] if debt.get("rate_type") == "floating" else debt["coupon"]
    years, repaid = debt["years"], float(debt["years"] == 1)
    if debt.get("redemption") == "linear":
        repaid = 1 / years
    if debt.get("redemption") == "annuity":
        repaid = debt["coupon"] / (1 - (1 + debt["coupon"]) ** -years) - debt["coupon"]
    return index * (interest + repaid), index * (1 - repaid)


def forwards(prices, years):
    return [before / after - 1 for before, after in zip([1, *prices], prices[:years], strict=False)]


def debt_price(debt, prices):
    value, left = 0, 1
    for k, rate in enumerate(forwards(prices, debt["years"])):
        paid, kept = next_year(debt | {"years": debt["years"] - k}, rate)
        value, left = value + left * paid * prices[k], left * kept
    return value


def receiver_swap(fixed, years, prices):
    return sum((fixed - rate) * prices[k] for k, rate in enumerate(forwards(prices, years)))


def payoff(option, scenario):
    """What a bought option is worth at its expiry, per unit of nominal."""
    end = whole(option["maturity_years"])
    if option["class"] == "swaption":
        swap = receiver_swap(option["coupon"], option["swap_years"], scenario["zero_prices"][end])
        return max(swap if option["option_type"] == "receiver" else -swap, 0)
    gap = scenario["equity"][end] * (1 - option["income_yield"]) ** end - option["strike"]
    return max(gap if option["option_type"] == "call" else -gap, 0)


def derivative(row, scenario, t, discount):
    """Returns its payment in year t and its value after that. `row["mean"]` is the mean deflated
    payoff of an option, over all scenarios."""
    end, prices, rate = (
        whole(row["maturity_years"]),
        scenario["zero_prices"][t],
        scenario["rates"][t - 1],
    )
    amount = row["nominal"] * (1 if row["side"] in ("receive", "buy") else -1)
    if row["class"] == "swap":
        fixed = (row["market_value"] / amount + 1 - discount[end]) / sum(discount[1 : end + 1])
        return amount * (fixed - rate) * (t <= end), amount * receiver_swap(
            fixed, max(end - t, 0), prices
        )
    mean = amount * row.get("mean", 0)
    sure = (row["market_value"] - mean) / discount[end]
    if t < end:
        return 0, sure * prices[end - t - 1] + mean / scenario["deflator"][t]
    paid, value = sure * (t == end), 0
    if row["class"] == "equity_option":
        paid += amount * payoff(row, scenario) * (t == end)
    if row["class"] == "swaption" and payoff(row, scenario) > 0 and t <= end + row["swap_years"]:
        amount *= 1 if row["option_type"] == "receiver" else -1
        paid += amount * (row["coupon"] - rate) * (t > end)
        value = amount * receiver_swap(row["coupon"], end + row["swap_years"] - t, prices)
    return paid, value


class Instruments(Assets):
    def __init__(self, assets, needed, fund, discount, fired):
        self.share = min(needed / sum(each["book_value"] for each in assets), 1)
        self.derivatives = [each for each in assets if each["class"] in DERIVATIVES]
        traded = [each for each in assets if each not in self.derivatives]
        self.discount, self.their_market, self.their_book = discount, 0, 0
        their_book = self.share * sum(each["book_value"] for each in self.derivatives)
        super().__init__(
            [{"coupon": 0} | each for each in traded], needed - their_book, fund, discount, fired
        )
        for position, row in zip(
            self.of("bond"), (t for t in traded if t["class"] == "bond"), strict=True
        ):
            position |= {
                key: row[key] for key in ("rate_type", "margin", "redemption") if key in row
            }
            position["nominal"] = position["market"] / debt_price(position, discount[1:])
        self.their_market = self.share * sum(each["market_value"] for each in self.derivatives)
        self.their_book = their_book

    def market(self):
        return super().market() + self.their_market

    def book(self):
        return super().book() + self.their_book

    def earn(self, scenario, t):
        self.rate = scenario["rates"][t - 1]
        book_return = super().earn(scenario, t) - self.their_book
        self.their_market = self.their_book = 0
        for row in self.derivatives:
            paid, value = derivative(row, scenario, t, self.discount)
            self.cash += self.share * paid
            self.their_market += self.share * value
            self.their_book += (
                self.share * row["book_value"] * max(1 - t / whole(row["maturity_years"]), 0)
            )
            book_return += self.share * paid
        return book_return + self.their_book

    def age_bond(self, bond, prices):
        (paid, kept), nominal, years = next_year(bond, self.rate), bond["nominal"], bond["years"]
        bond.update(nominal=nominal * kept, years=years - 1)
        bond["market"] = bond["nominal"] * debt_price(bond, prices)
        if years == 1:
            bond["book"] = 0
        elif self.fund["bond_valuation"] == "amortised_cost":
            bond["book"] = kept * (bond["book"] + (nominal - bond["book"]) / years)
        else:
            bond["book"] = min(min(kept, 1) * bond["book"], bond["market"])
        return paid * nominal

    def rebalance(self, prices):
        apart, self.their_market = self.their_market, 0
        realised = super().rebalance(prices)
        self.their_market = apart
        return realised

    def sell_all(self, positions):
        if positions is not self.positions:
            return super().sell_all(positions)
        gain = self.their_market - self.their_book
        self.cash, self.their_market, self.their_book = self.cash + self.their_market, 0, 0
        return gain + super().sell_all(positions)
