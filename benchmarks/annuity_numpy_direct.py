"""The annuity model of docs/annuity.md as direct NumPy: arrays of policies, a loop over months.

Payments are linear in the benefit, so every state but PP holds probability times yearly benefit.
"""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]
PRODUCTS = ("B01", "B02", "B03", "B04", "B15")
FLOWS = ("premiums", "retirement", "death", "transfer")
OLDEST = 1440
WIDTH = 4 * OLDEST  # Tables are padded with zeros, so that no age in the loop needs clipping.
BATCH = 8000


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros(bottom.shape), where=bottom > 0)


def _months(years: Array) -> Array:
    return np.rint(12 * years).astype(int)


def _tables(model: dict[str, Any]) -> dict[str, Array]:
    bases, ages = model["bases"].values(), np.arange(OLDEST + 1)
    padding = ((0, 0), (0, 0), (0, WIDTH - len(ages)))
    d = np.pad([b["l"] * np.exp(-b["delta"] * ages / 12) for b in bases], padding)
    n = np.zeros_like(d)
    for y in ages[::-1]:
        n[..., y] = (d[..., y] + 4 * d[..., y + 1] + d[..., y + 2]) / 36 + n[..., y + 2]
    each = pd.DataFrame([model["accounting"][code] for code in PRODUCTS]).select_dtypes("number")
    tables = {name: each[name].to_numpy() for name in each}
    a, b = tables["expense_loading"] / 12, tables["tax_loading"] / 12
    growth = (1 + a + b + (a + b) ** 2 / 2) ** np.arange(-1, len(model["discount"]) - 1)[:, None]
    tables["loaded"] = model["discount"][:, None] * growth * tables["claim_factor"] * (1 + a + b)
    tables |= {name: np.array([b[name] for b in bases]) for name in ("delta", "premium_charge")}
    tables["survives"] = np.pad(1 - model["monthly_q"], padding).ravel()
    return tables | {"N": n.ravel(), "1/D": _ratio(np.ones_like(d), d).ravel()}


def _batch(
    frame: pd.DataFrame, model: dict[str, Any], tables: dict[str, Array], today: date, flows: Array
) -> Array:
    # Those who move their payout start get a second row, empty until they decide.
    count = len(frame)
    deferred = frame["STATUS"].isin(("PP", "PU")).to_numpy()
    movers = np.flatnonzero(deferred & (frame["START_FL"] == "J").to_numpy())
    policy = np.r_[np.arange(count), movers]
    c = {name: frame[name].to_numpy()[policy] for name in frame}
    rows, deferred = np.arange(len(policy)), deferred[policy]
    product = np.where(c["PROD_GROUP"] == "TJP", 4, 2 * (c["TJP_CODE"] == 0))
    product += (product < 4) & (c["TAX_CLASS"] == "K")
    basis, sex = pd.Index(model["bases"]).get_indexer(c["TECH_BASIS"]), c["SEX1"] == "F"
    N, per_D, survives, delta = tables["N"], tables["1/D"], tables["survives"], tables["delta"]

    def setting(name: str) -> Array:
        return tables[name][product]

    def option(flag: str, name: str) -> Array:
        return np.where(c[flag] == "J", 1 - (1 - setting(name)) ** (1 / 12), 0)

    x = 12 * (today.year - c["DOB1_YEAR"]) + today.month - c["DOB1_MTH"]
    x -= (today.day < c["DOB1_DAY"]) & ((today + timedelta(1)).day != 1)
    cohort = sex * model["monthly_q"].shape[1] + c["DOB1_YEAR"] - model["first_birth_year"]
    age = cohort * WIDTH + x - 1
    k, shift = _months(c["RET_AGE_AC"]) - x, _months(setting("start_years"))
    y0 = (2 * basis + sex) * WIDTH + _months(c["RET_AGE_TE"]) - k
    decides = np.where((shift != 0) & (k + shift >= 1), np.minimum(k, k + shift), 0)[count:]
    k[count:] += shift[count:]
    life_long = np.isin(c["TARIFF"], ("R", "RSH"))
    s = np.where(life_long, 2 * OLDEST, _months(c["BEN_TRM_AC"]))
    f = np.where(np.isin(c["TARIFF"], ("RSH", "TRSH")), _months(c["FAM_TRM_AC"]), 0)
    h, arrears, benefit = 12 // c["BEN_FREQ"], c["BEN_TIME"] == "A", c["BEN_1ST"] * c["BEN_FREQ"]
    paying = (c["STATUS"] == "PP") & (c["PRM_FLAG"] == "L") & (c["PRMANN"] > 0)
    n, premium = np.where(paying, _months(c["PRE_AGE_AC"]) - x, 0), c["PRMANN"] / 12
    net_premium, N_end = c["PRMANN"] * (1 - tables["premium_charge"][basis]), N[y0 + n]
    w1, w2 = option("SURR_FL", "transfer"), option("SURRENDER_FL", "surrender")
    stays, paid_up = (1 - w1) * (1 - w2), option("PAIDUP_FL", "paid_up")
    refund = w1 * (1 - w2 / 2) * (1 - setting("transfer_fee"))
    refund += w2 * (1 - w1 / 2) * (1 - setting("surrender_fee"))
    half_stays, premium_factor = (1 + stays) / 2, setting("premium_factor")
    start_take_up, r, force = setting("start_take_up"), y0 + k, delta[basis]

    def unit_value(s: Array, f: Array) -> tuple[Array, Array, Array]:
        """Up to retirement, A(y) = certain + (level - slope * N(y)) / D(y)."""
        slope = -np.expm1(-force * f / 12)
        certain = np.divide(slope, force, out=f / 12, where=force != 0)
        return certain, slope * N[r] + N[r + f] - N[r + s], slope

    # In payout, those who change their term get another row again.
    new_s = np.maximum(s + _months(setting("term_change_years")), 12)
    new_s = np.where(life_long, _months(setting("life_long_years")), new_s)
    new_f = np.where(f == s, new_s, np.minimum(f, new_s))
    old, new = unit_value(s, f), unit_value(new_s, new_f)
    conversion = _ratio(*(a + (b - d * N[r]) * per_D[r] for a, b, d in (old, new)))
    changes = deferred & (c["TERM_FL"] == "J")
    take_up = changes * np.where(life_long, setting("life_long_take_up"), setting("term_take_up"))
    source = np.r_[rows, rows[changes]]
    share = np.r_[1 - take_up, (take_up * conversion)[changes]] * h[source] / 12
    out_k, out_h, out_product = k[source], h[source], product[source]
    end = out_k + np.r_[s, new_s[changes]] + arrears[source]
    guarantee_end = np.minimum(out_k + np.r_[f, new_f[changes]] + arrears[source], end)
    next_due = out_k + out_h * arrears[source]
    next_due = np.where(next_due < 1, (next_due - 1) % out_h + 1, next_due)
    last_deferred = k.max()
    last = max(np.minimum(end, OLDEST - x[source]).max(), guarantee_end.max(), (k + f).max())

    pp = ((c["STATUS"] == "PP") & (rows < count)).astype(float)
    pu = ((c["STATUS"] == "PU") & (rows < count)) * benefit
    retired = (~deferred * benefit)[source] * share
    alive, (certain, level, slope) = retired.copy(), old
    # A death before retirement starts a stream of payments, and ends it with a negative one.
    heirs = np.flatnonzero(deferred & (f > 0))
    heir_h, heir_product, width = h[heirs], product[heirs], len(heirs)
    streams, stride = np.zeros((last + 25) * width), heir_h * width
    here = np.arange(width) + 12 * width
    begins = here + arrears[heirs] * stride
    ends = begins + (f[heirs] + ~arrears[heirs] * (heir_h - 1)) // heir_h * stride
    heir_share, heir_benefit, earlier = heir_h / 12, benefit[heirs], here - stride
    member = (product == np.arange(len(PRODUCTS))[:, None]).astype(float)
    out_member, heir_member = member[:, source], member[:, heirs]
    pv, out_pv, heir_pv = np.zeros(len(rows)), np.zeros(len(source)), np.zeros(width)
    out_age = age[source]

    for t in range(1, last + 1):
        loaded, flow, now = tables["loaded"][t], flows[:, :, t - 1], streams[t * width :]
        alive *= survives[t:].take(out_age)
        if t <= last_deferred:
            p = survives[t:].take(age)
            bequest = (pp[heirs] * heir_benefit + pu[heirs]) * (1 - p[heirs]) * heir_share
            now[begins] += bequest
            now[ends] -= bequest
            pp *= p
            pu *= p
            N_y, per_D_y = N[t:].take(y0), per_D[t:].take(y0)
            unit = certain + (level - slope * N_y) * per_D_y
            to_come = net_premium * (N_y - N_end) * per_D_y * (t < n)
            reserve = np.maximum(benefit * unit - to_come, 0)
            pays = t <= n
            u = paid_up * pays
            transfer = refund * (pp * (1 - u / 2) * reserve + pu * unit)
            to_pu = u * half_stays
            pu = pu * stays + _ratio(pp * to_pu * reserve, unit)
            pp *= stays + u * (1 - stays) / 2 - to_pu

            deciding = np.flatnonzero(decides == t)
            i, j = movers[deciding], count + deciding
            pu[j] = _ratio(start_take_up[i] * (pp[i] * reserve[i] + pu[i] * unit[i]), unit[j])
            pp[i] *= 1 - start_take_up[i]
            pu[i] *= 1 - start_take_up[i]
            j = np.flatnonzero(out_k == t)
            i = source[j]
            alive[j] = retired[j] = (pp[i] * benefit[i] + pu[i]) * share[j]
            pp[i] = pu[i] = 0

            premiums = pp * premium * pays
            pv += (transfer - premium_factor * premiums) * loaded.take(product)
            flow[0] += member @ premiums
            flow[3] += member @ transfer

        due = next_due == t
        next_due += out_h * due
        pension = alive * (due & (t < end))
        death = (retired - alive) * (due & (t < guarantee_end))
        out_pv += (pension + death) * loaded.take(out_product)
        inherited = now[12 * width : 13 * width]
        inherited += now.take(earlier)
        heir_pv += inherited * loaded.take(heir_product)
        flow[1] += out_member @ pension
        flow[2] += out_member @ death + heir_member @ inherited

    pv[heirs] += heir_pv
    return np.bincount(policy, pv + np.bincount(source, out_pv))


def value(
    policies: pd.DataFrame, model: dict[str, Any], valuation_date: date
) -> tuple[Array, dict[str, Array]]:
    """The provisions by row, and the flows by accounting product and month t - 1."""
    if any(each["leave_in_payout"] for each in model["accounting"].values()):
        raise ValueError("leaving in payout is not modelled")
    if (policies["BEN_FREQ"] == 0).any() or policies["STATUS"].isin(("TR", "MA", "DE")).any():
        raise ValueError("single payouts and ended states are not modelled")
    tables, provisions = _tables(model), np.zeros(len(policies))
    flows = np.zeros((len(FLOWS), len(PRODUCTS), len(model["discount"]) - 1))
    for start in range(0, len(policies), BATCH):
        rows = slice(start, start + BATCH)
        provisions[rows] = _batch(policies.iloc[rows], model, tables, valuation_date, flows)
    return provisions, dict(zip(FLOWS, flows, strict=True))
