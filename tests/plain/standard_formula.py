"""The arithmetic of docs/worked-example.md, with the regulation's figures typed in.

It is written for that balance sheet: a flat curve, zero-coupon bonds, and three years of run-off.
"""

from math import ceil, sqrt

YEARS = (1, 2, 3)
# Up and down, by maturity.
SHOCKS_2016 = {1: (0.70, 0.75), 2: (0.70, 0.65), 3: (0.64, 0.56), 7: (0.49, 0.39)}
# The relative and the absolute part of the rise, and then of the fall.
SHOCKS_2027 = {
    1: (0.61, 0.0214, 0.58, 0.0116),
    2: (0.53, 0.0186, 0.51, 0.0099),
    3: (0.49, 0.0172, 0.44, 0.0083),
    7: (0.37, 0.0130, 0.37, 0.0063),
}
DEFAULT_PROBABILITY = {"2": 0.0005, "3": 0.0024}
# The threshold and the factor, by credit quality step.
CONCENTRATION = {2: (0.03, 0.21), 3: (0.015, 0.27), 5: (0.015, 0.73)}
LIFE_RISKS = ("mortality", "longevity", "expense", "lapse", "catastrophe")
LIFE = [
    [1, -0.25, 0.25, 0, 0.25],
    [-0.25, 1, 0.25, 0.25, 0],
    [0.25, 0.25, 1, 0.5, 0.25],
    [0, 0.25, 0.5, 1, 0.25],
    [0.25, 0, 0.25, 0.25, 1],
]
# Market, default, life, health.
BASIC = [[1 if row == column else 0.25 for column in range(4)] for row in range(4)]
PAIR = [[1, 0.75], [0.75, 1]]


def market_matrix(a, b):
    """Interest, equity, property, spread, concentration, currency."""
    return [
        [1, a, a, b, 0, 0.25],
        [a, 1, 0.75, 0.75, 0, 0.25],
        [a, 0.75, 1, 0.5, 0, 0.25],
        [b, 0.75, 0.5, 1, 0, 0.25],
        [0, 0, 0, 0, 1, 0],
        [0.25, 0.25, 0.25, 0.25, 0, 1],
    ]


def aggregated(charges, matrix):
    places = range(len(matrix))
    return sqrt(sum(matrix[i][j] * charges[i] * charges[j] for i in places for j in places))


def shocked(rate, years, direction, rules):
    if rules == "2016":
        up, down = SHOCKS_2016[years]
        return rate + max(up * rate, 0.01) if direction == "up" else rate * (1 - down)
    s_up, b_up, s_down, b_down = SHOCKS_2027[years]
    if direction == "up":
        return rate * (1 + s_up) + b_up
    return max(rate * (1 - s_down) - b_down, -0.0125)


def deviation(names):
    """Each name is its probability of default and its loss given default."""
    variance = 0
    for p, loss in names:
        variance += 1.5 * p * (1 - p) / (2.5 - p) * loss**2
        for q, other in names:
            variance += p * (1 - p) * q * (1 - q) / (1.25 * (p + q) - p * q) * loss * other
    return sqrt(variance)


def type_1(names):
    sigma, total = deviation(names), sum(loss for _, loss in names)
    if sigma <= 0.07 * total:
        return 3 * sigma
    return 5 * sigma if sigma <= 0.2 * total else total


class Example:
    """`figures` has the results by name. Those that the page prints have the page's names."""

    def __init__(self, settings, tables, rules):
        self.rules, self.capital = rules, settings["capital"]
        self.rate = tables["curve.csv"][0]["rate"]
        self.assets = {row["asset_id"]: row for row in tables["assets.csv"]}
        self.cover, self.savings = tables["cover.csv"], tables["savings.csv"][0]
        self.ceded = settings["portfolio"]["cover"]["reinsurance"]["share"]
        self.at_risk = settings["portfolio"]["cover"]["capital_at_risk"]
        self.probability = DEFAULT_PROBABILITY[settings["reinsurer"]["re"]["credit_quality"]]
        self.outgo = [row["claims"] + row["expenses"] - row["premiums"] for row in self.cover]
        self.figures = {}
        self.provisions()
        self.life()
        self.market()
        self.default()
        self.basic()
        self.risk_margin()
        self.requirements()
        self.own_funds()

    def column(self, name):
        return [row[name] for row in self.cover]

    def worth(self, *names):
        return sum(self.assets[name]["market_value"] for name in names)

    def value(self, flows, at=0):
        """Of the payments after `at` years, in the money of that day."""
        return sum(flows[t - 1] / (1 + self.rate) ** (t - at) for t in YEARS if t > at)

    def provisions(self):
        f, p = self.figures, self.probability
        f["Best estimate of cover"] = self.value(self.outgo)
        f["Best estimate"] = f["Best estimate of cover"] + self.savings["best_estimate"]
        left = [self.ceded * self.value(self.outgo, t) / (1 + self.rate) ** t for t in range(3)]
        f["Expected default"] = 0.5 * sum(p * (1 - p) ** t * max(left[t], 0) for t in range(3))
        f["Recoverables"] = left[0] - f["Expected default"]

    def life(self):
        f, base = self.figures, self.savings["best_estimate"]
        whole = {
            risk: self.value(self.column(risk)) - f["Best estimate of cover"]
            for risk in ("mortality", "expense", "catastrophe")
        }
        kept = {risk: (1 - self.ceded) * loss for risk, loss in whole.items()}
        savings = {
            "longevity": self.savings["longevity"] - base,
            "lapse": max(self.savings["lapse_up"], self.savings["lapse_mass"]) - base,
        }
        for risk in LIFE_RISKS:
            f[risk.capitalize()] = (kept | savings)[risk]
        f["Life"] = aggregated([(kept | savings)[risk] for risk in LIFE_RISKS], LIFE)
        f["Life without reinsurance"] = aggregated([(whole | savings)[r] for r in LIFE_RISKS], LIFE)

    def interest(self, direction):
        f = self.figures
        rates = {t: shocked(self.rate, t, direction, self.rules) for t in SHOCKS_2016}
        f[f"Rates {direction}, %"] = [100 * rate for rate in rates.values()]
        bonds = 0
        for row in self.assets.values():
            if row["class"] == "bond":
                t = row["maturity_years"]
                bonds += row["market_value"] * (((1 + self.rate) / (1 + rates[t])) ** t - 1)
        stressed = sum(self.outgo[t - 1] / (1 + rates[t]) ** t for t in YEARS)
        cover = (1 - self.ceded) * (stressed - f["Best estimate of cover"])
        savings = self.savings[f"interest_{direction}"] - self.savings["best_estimate"]
        f[f"Changes, {direction}"] = [bonds, cover, savings]
        f[f"Interest {direction}"] = max(cover + savings - bonds, 0)

    def duration(self, name):
        bond = self.assets[name]
        years = bond["maturity_years"]
        return years / (bond["nominal"] / bond["market_value"]) ** (1 / years)

    def concentration(self):
        stressed = ("bond", "equity", "property")
        total = sum(a["market_value"] for a in self.assets.values() if a["class"] in stressed)

        def name(*positions):
            steps = [self.assets[p]["credit_quality"] for p in positions]
            steps = [5 if step == "unrated" else step for step in steps]
            weighted = sum(step * self.worth(p) for step, p in zip(steps, positions, strict=True))
            threshold, factor = CONCENTRATION[ceil(weighted / self.worth(*positions))]
            return factor * max(self.worth(*positions) - threshold * total, 0)

        self.figures["Assets in scope"] = total
        self.figures["Acme"] = name("acme bond", "acme share")
        self.figures["Office"] = 0.12 * max(self.worth("office") - 0.10 * total, 0)
        covered = 0.12 * max(self.worth("covered") - 0.15 * total, 0)
        charges = [self.figures["Acme"], self.figures["Office"], covered]
        return sqrt(sum(charge**2 for charge in [*charges, name("us share"), name("private")]))

    def market(self):
        f = self.figures
        self.interest("up")
        self.interest("down")
        corridor = {"2016": 0.10, "2027": 0.13}[self.rules]
        adjustment = min(max(self.capital["symmetric_adjustment"], -corridor), corridor)
        f["Symmetric adjustment, %"] = 100 * adjustment
        relief = self.savings["best_estimate"] - self.savings["equity_type_1"]
        f["Equity type 1"] = (0.39 + adjustment) * self.worth("acme share", "us share") - relief
        f["Equity type 2"] = (0.49 + adjustment) * self.worth("private")
        f["Equity"] = aggregated([f["Equity type 1"], f["Equity type 2"]], PAIR)
        f["Property"] = 0.25 * self.worth("office")
        covered, acme = f["Durations"] = [self.duration("covered"), self.duration("acme bond")]
        assert 1 < covered <= 5 < acme <= 10
        f["Spread"] = self.worth("covered") * 0.007 * covered
        f["Spread"] += self.worth("acme bond") * (0.125 + 0.015 * (acme - 5))
        f["Concentration"] = self.concentration()
        f["Currency"] = 0.25 * self.worth("us share")
        assert f["Interest down"] > f["Interest up"]
        risks = ("Interest down", "Equity", "Property", "Spread", "Concentration", "Currency")
        matrix = market_matrix(0.5, {"2016": 0.5, "2027": 0.25}[self.rules])
        f["Market"] = aggregated([f[risk] for risk in risks], matrix)

    def default(self):
        f = self.figures
        mitigation = f["Life without reinsurance"] - f["Life"]
        f["Loss on the reinsurer"] = 0.5 * (f["Recoverables"] + 0.5 * mitigation)
        reinsurer = (self.probability, f["Loss on the reinsurer"])
        step = f"{self.assets['cash']['credit_quality']:.0f}"
        names = [reinsurer, (DEFAULT_PROBABILITY[step], self.worth("cash"))]
        f["Standard deviation"] = deviation(names)
        f["Default type 1"] = type_1(names)
        f["Default type 2"] = 0.15 * self.worth("due") + 0.9 * self.worth("late")
        f["Default"] = aggregated([f["Default type 1"], f["Default type 2"]], PAIR)
        f["Default of the reinsurer alone"] = type_1([reinsurer])

    def basic(self):
        f, volumes = self.figures, self.capital["operational"]
        health = self.capital["supplied"]["health"]
        f["Basic SCR"] = aggregated([f["Market"], f["Default"], f["Life"], health], BASIC)
        growth = volumes["premiums"] - 1.2 * volumes["previous_premiums"]
        f["On premiums"] = 0.04 * volumes["premiums"] + max(0.04 * growth, 0)
        f["On provisions"] = 0.0045 * f["Best estimate"]
        f["Operational"] = min(max(f["On premiums"], f["On provisions"]), 0.3 * f["Basic SCR"])

    def driver(self, flows):
        return [self.value(flows, t) / self.value(flows) for t in range(3)]

    def risk_margin(self):
        f = self.figures
        claims = f["Claims of cover"] = self.driver(self.column("claims"))
        level = f["Level payments"] = self.driver([1, 1, 1])
        unsigned = [row["premiums"] + row["claims"] + row["expenses"] for row in self.cover]
        f["All flows of cover"] = self.driver(unsigned)
        drivers = {
            "mortality": claims,
            "longevity": level,
            "expense": self.driver(self.column("expenses")),
            "lapse": level,
            "catastrophe": f["All flows of cover"],
        }
        premiums = f["Premiums of cover"] = self.driver(self.column("premiums"))
        cover, savings = self.value(self.column("claims")), self.savings["best_estimate"]
        f["All claims"] = [
            (cover * claims[t] + savings * level[t]) / (cover + savings) for t in range(3)
        ]
        f["Life by year"], f["Default by year"], f["SCR by year"] = [], [], []
        for t in range(3):
            life = aggregated([f[r.capitalize()] * drivers[r][t] for r in LIFE_RISKS], LIFE)
            reinsurer = f["Default of the reinsurer alone"] * claims[t]
            default = aggregated([reinsurer, f["Default type 2"] * premiums[t]], PAIR)
            basic = aggregated([0, default, life, 0], BASIC)
            operational = max(f["On premiums"], f["On provisions"]) * f["All claims"][t]
            f["Life by year"].append(life)
            f["Default by year"].append(default)
            f["SCR by year"].append(basic + min(operational, 0.3 * basic))
        f["Risk margin"] = 0
        for t, scr in enumerate(f["SCR by year"]):
            cost = 0.06 if self.rules == "2016" else 0.0475 * max(0.96**t, 0.5)
            f["Risk margin"] += cost * scr / (1 + self.rate) ** (t + 1)

    def requirements(self):
        f, tax = self.figures, self.capital["tax"]
        f["Assets"] = self.worth(*self.assets) + f["Recoverables"]
        debt = sum(self.capital["own_funds"].values())
        f["Excess before tax"] = f["Assets"] - f["Best estimate"] - f["Risk margin"] - debt
        f["Deferred tax liability"] = tax["rate"] * (f["Excess before tax"] - tax["net_assets"])
        assert f["Deferred tax liability"] > 0
        f["Excess of assets"] = f["Excess before tax"] - f["Deferred tax liability"]
        loss = f["Basic SCR"] + f["Operational"]
        f["Tax on the loss"] = tax["rate"] * loss
        room = f["Deferred tax liability"] + tax["rate"] * tax["future_profits"]
        f["Absorbed by tax"] = min(f["Tax on the loss"], room)
        f["SCR"] = loss - f["Absorbed by tax"]
        f["Linear MCR"] = (
            0.037 * self.savings["best_estimate"]
            + 0.021 * (f["Best estimate of cover"] - f["Recoverables"])
            + 0.0007 * (1 - self.ceded) * self.at_risk
        )
        low, high = 0.25 * f["SCR"], 0.45 * f["SCR"]
        f["MCR"] = max(min(max(f["Linear MCR"], low), high), self.capital["absolute_floor"])

    def own_funds(self):
        f, debt = self.figures, self.capital["own_funds"]
        f["Restricted tier 1"] = min(debt["subordinated_tier_1"], 0.25 * f["Excess of assets"])
        tier_1 = f["Excess of assets"] + f["Restricted tier 1"]
        tier_2 = debt["subordinated_tier_2"] + debt["subordinated_tier_1"] - f["Restricted tier 1"]
        f["Tier 2"] = min(tier_2, 0.5 * f["SCR"])
        f["Tier 3"] = min(
            debt["subordinated_tier_3"], 0.15 * f["SCR"], 0.5 * f["SCR"] - f["Tier 2"]
        )
        f["Eligible for the SCR"] = tier_1 + f["Tier 2"] + f["Tier 3"]
        f["Eligible for the MCR"] = tier_1 + min(tier_2, 0.2 * f["MCR"])
        f["Solvency ratio, %"] = 100 * f["Eligible for the SCR"] / f["SCR"]
        f["MCR ratio, %"] = 100 * f["Eligible for the MCR"] / f["MCR"]
