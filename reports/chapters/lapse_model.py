"""Lapse risk from the company's own data, beside the standard formula."""

from collections.abc import Iterator

from ...engine.lapse_model.results import LapseModel
from ...engine.results.manifest import Manifest
from ...engine.results.results import Results
from ..charts import amount_lines
from ..document import Block, Chart, Heading, Notice, Paragraph, Table, row
from ..figures import amount, as_given, number, percent
from ..names import FACTOR_NAMES
from . import lapse_factors

TITLE = "Lapse risk from own data"

_READINGS = {"all_policies": "All policies", "selected_policies": "Selected policies"}


def blocks(results: Results, manifest: Manifest) -> Iterator[Block]:
    if (model := results.lapse_model) is None:
        return
    yield Notice(
        "Not part of the SCR",
        "These figures stand beside the standard formula and change nothing in it. To use them for "
        "the SCR, a company needs its supervisor's approval of a partial internal model.",
        "finding",
    )
    yield from _comparison(results, model)
    yield from _capital(model, results.currency)
    yield from lapse_factors.blocks(model.estimation)


def _comparison(results: Results, model: LapseModel) -> Iterator[Block]:
    currency, standard = results.currency, results.scr.net.life
    if health := [name for name, each in results.portfolios.items() if each.health_losses]:
        yield Paragraph(
            f"The model leaves out health business ({', '.join(health)}). The standard formula's "
            "charge here is that of the life module, with any life benefits split off from it."
        )
    everyone, selected = (model.readings[name] for name in _READINGS)
    mass = as_given(results.life_rules["lapse_mass"].figures["general"], in_percent=True)
    yield Paragraph(
        "The model of Boros (2014) puts the one-in-200 loss of own funds from lapses at "
        f"{currency} {amount(everyone.scr)} if all policies react, so that gains offset losses. "
        "If only those react on which the company loses, as in the standard formula, it is "
        f"{currency} {amount(selected.scr)}. The standard formula's net lapse charge is {currency} "
        f"{amount(standard.lapse)}."
    )
    yield Paragraph(
        "The model has four factors. A and B are the shares of traditional and of unit-linked "
        "business that leave at once. C and D multiply the long-term rates of all options, for "
        "policies on which a surrender is a gain and a loss."
    )
    yield Table(
        "The model and the standard formula",
        ["", "Model", "Standard formula"],
        [
            *(
                row(f"Share that leaves at once, {FACTOR_NAMES[name]}", percent(rate, 1), mass)
                for name, rate in model.mass_transfer.items()
            ),
            row(f"Capital, all policies, {currency}", amount(everyone.scr), amount(None)),
            row(
                f"Capital, selected policies, {currency}",
                amount(selected.scr),
                amount(standard.lapse),
                style="total",
            ),
        ],
        "The shares are 99.5% quantiles. Capital is after reinsurance and the funds' response, and "
        "before tax and diversification. The model's factors act together; the standard formula "
        "takes the worst of three stresses.",
    )


def _capital(model: LapseModel, currency: str) -> Iterator[Block]:
    readings = [model.readings[name] for name in _READINGS]
    figures = {
        "Mean loss": "mean",
        "99.5% quantile": "quantile",
        "Its 95% Monte Carlo interval, from": "low",
        "Its 95% Monte Carlo interval, to": "high",
        "The critical scenario, revalued in full": "revalued",
    }
    rows = [
        row(label, *(amount(getattr(r, key)) for r in readings)) for label, key in figures.items()
    ]
    rows += [
        row(part, *(amount(each.by_part[part]) for each in readings), style="part")
        for part in readings[0].by_part
    ]
    for name, label in FACTOR_NAMES.items():
        values = [getattr(each.critical, name) for each in readings]
        is_share = name in model.mass_transfer
        what = "share that leaves" if is_share else "multiple of the rates"
        cells = (percent(each, 1) if is_share else number(each, 2) for each in values)
        rows.append(row(f"Factor {label} in that scenario: {what}", *cells))
    if readings[0].what_if is not None:
        rows.append(
            row(
                "Loss with the factors that the preparer chose",
                *(amount(r.what_if) for r in readings),
            )
        )
    yield Heading("Capital")
    yield Table(
        f"Loss of own funds in {model.estimation.scenarios:,} scenarios",
        ["", *_READINGS.values()],
        rows,
        f"A loss is positive, and in {currency}. Markets drive the factors, but their own effect "
        "on assets and liabilities is not in these figures.",
    )
    curves = {label: model.readings[name].quantiles for name, label in _READINGS.items()}
    yield Chart("The loss by percentile", amount_lines(1, curves, currency, "Percentile"), 1.9)
