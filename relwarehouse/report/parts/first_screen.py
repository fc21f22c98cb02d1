"""What the first screen says: the totals, one chart, the things to act on, and how far to trust it all."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from relwarehouse.report.parts.account_figures import monthly_figure
from relwarehouse.report.parts.accounts import Accounts, Movement
from relwarehouse.report.parts.actions import ClaimCounter, first_sentence
from relwarehouse.report.parts.findings import Summary
from relwarehouse.report.parts.marks import Json
from relwarehouse.report.parts.sections import SliceResults, read_sections, read_summary
from relwarehouse.report.parts.shown import Link, ShownFinding, figures_of, read_figures, read_findings, unsplit
from relwarehouse.report.parts.totals import estimate
from relwarehouse.report.parts.trust import BACKTEST, Verdict, forecast_verdict
from relwarehouse.store.database import Database
from relwarehouse.store.summary import CompanyTotals
from relwarehouse.wording import counted, money, number

_FEWEST_ITEMS, _MOST_ITEMS = 3, 5
_MOST_LETTERS = 900  # in those items, beyond the fewest
_MOST_CAUTIONS = 3
_MOST_TILES = 4
_FEWEST_WORDS = 12  # of a finding: after a shorter first sentence, the second is shown too


class Tile(NamedTuple):
    label: str
    value: str
    details: list[str]


class Item(NamedTuple):
    """A finding as the first screen tells it."""

    text: str
    link: str | None
    at_stake: str = ""


@dataclass(frozen=True)
class FirstScreen:
    summary: Summary
    tiles: list[Tile]
    figure: Json | None
    items_title: str
    items: list[Item]
    verdict: Verdict | None  # on the forecast
    on_trust: list[Item]  # the headlines on that topic
    cautions: list[Item]  # the first of the warnings


def read_first_screen(
    db: Database,
    accounts: Accounts | None,
    link: Link,
    of_slice: SliceResults | None = None,
    count_claims: ClaimCounter | None = None,
) -> FirstScreen:
    """The first screen of the results in `latest`, or in the slice. It counts no records, so it is quick.

    With `count_claims`, or a slice, the things to act on are compared by their claims, as in the report.
    """
    db = of_slice.db if of_slice else db
    totals = accounts.totals if accounts else None
    findings = read_findings(db)
    summary = read_summary(db, read_sections(db, with_tables=False), findings, totals, of_slice, count_claims)
    return first_screen(db, summary, findings, accounts, link)


def first_screen(
    db: Database, summary: Summary, findings: list[ShownFinding], accounts: Accounts | None, link: Link
) -> FirstScreen:
    items = [
        Item(first_sentence(action.finding.text, _FEWEST_WORDS), link(action.finding), summary.at_stake(action.finding))
        for action in summary.leading_actions
    ]
    # Other findings are told whole, because their later sentences may qualify the first.
    others = _leading_findings(summary, has_totals=accounts is not None)
    for finding in others:
        is_full = len(items) == _MOST_ITEMS or sum(len(item.text) for item in items) + len(finding.text) > _MOST_LETTERS
        if len(items) >= _FEWEST_ITEMS and (is_full or summary.actions):
            break
        items.append(Item(finding.text, link(finding)))
    verdict = forecast_verdict(
        db, [row["model"] for row in accounts.models if row["forecast_claims"]] if accounts else []
    )
    on_trust = [finding for answer in summary.answers if answer.topic == "trust" for finding in answer.leading]
    warned = {finding.text: finding for finding in findings if finding.warning}
    return FirstScreen(
        summary=summary,
        tiles=_account_tiles(accounts) if accounts else _life_tiles(summary),
        figure=(accounts and monthly_figure(accounts)) or _leading_figure(db, others),
        items_title="What to act on, by the money at stake" if summary.actions else "Main findings",
        items=items,
        verdict=verdict,
        on_trust=[
            Item(finding.text, link(finding))
            for finding in on_trust
            if finding.headline and not (verdict and finding.analyzer == BACKTEST)
        ],
        cautions=[
            *_cautions_on_totals(summary.totals),
            *(
                Item(_caution_text(alike), link(warned[alike[0]]) if alike[0] in warned else None)
                for alike in _alike(summary.warnings)[:_MOST_CAUTIONS]
            ),
        ],
    )


def _cautions_on_totals(totals: CompanyTotals | None) -> list[Item]:
    if not totals or totals.status == "ok":
        return []
    return [Item(" ".join(f"{reason[:1].upper()}{reason[1:]}." for reason in totals.status.split("; ")), None)]


def _alike(warnings: list[str]) -> list[list[str]]:
    """The warnings in sets that differ only in their model and their numbers."""
    sets: dict[str, list[str]] = {}
    for text in warnings:
        sets.setdefault(re.sub(r"^[^:]*: |[\d,.]|s\b", "", first_sentence(text)), []).append(text)
    return list(sets.values())


def _caution_text(alike: list[str]) -> str:
    more = f" ({counted(len(alike) - 1, 'more warning')} like this.)" if alike[1:] else ""
    return first_sentence(alike[0]) + more


def _leading_findings(summary: Summary, *, has_totals: bool) -> list[ShownFinding]:
    """The findings that name claims, then the headlines, then the rest. Within each, the analyzers take turns.

    Where there are totals, those already say what it costs.
    """
    topics = ("priorities", "alerts", "reliability") if has_totals else ("reliability", "priorities", "alerts", "cost")
    answers = {answer.topic: [*answer.leading, *answer.others] for answer in summary.answers}
    findings = [finding for topic in topics for finding in answers.get(topic, ())]
    findings.sort(key=lambda finding: (not finding.claims, not finding.headline))
    seen: Counter[str] = Counter()
    turns = {}
    for finding in findings:
        # An analyzer's second headline counts as much as another's first finding.
        turns[finding] = (
            seen[finding.analyzer] + (not finding.headline) - 2 * bool(finding.claims),
            not finding.headline,
        )
        seen[finding.analyzer] += 1
    return sorted(findings, key=turns.__getitem__)


def _leading_figure(db: Database, findings: list[ShownFinding]) -> Json | None:
    figures = unsplit(read_figures(db))
    candidates = (
        shown.figure for shown in (*(f for finding in findings for f in figures_of(finding, figures)), *figures)
    )
    return next((figure for figure in candidates if figure["kind"] == "chart"), None)


def _account_tiles(accounts: Accounts) -> list[Tile]:
    totals = accounts.totals
    rejected = f", besides {totals.rejected:,} rejected" if totals.rejected else ""
    tiles = [Tile("Claims to date", f"{totals.claims:,.0f}", [f"on {counted(totals.units, 'unit')} built{rejected}"])]
    if totals.paid is not None:
        pending = (
            [f"{money(float(totals.pending), totals.currency, exact=True)} more is pending"] if totals.pending else []
        )
        unnamed = [] if totals.currency else ["the records name no currency"]
        paid = money(float(totals.paid), totals.currency, exact=True)
        tiles.insert(0, Tile("Paid to date", paid, _last_year(accounts, "paid") + pending + unnamed))
    tiles[-1].details.extend(_last_year(accounts, "claims"))
    if reserve := estimate("Reserve", totals.reserve, totals.reserve_lower, totals.reserve_upper, totals.currency):
        moved = [_movement_text(accounts.movement, totals)] if accounts.movement else []
        tiles.append(Tile(reserve.label, reserve.value, [reserve.detail, *moved]))
    claims = estimate(
        "Claims in the next 12 months",
        totals.forecast_claims,
        totals.forecast_claims_lower,
        totals.forecast_claims_upper,
    )
    cost = estimate(
        "Cost in the next 12 months",
        totals.forecast_cost,
        totals.forecast_cost_lower,
        totals.forecast_cost_upper,
        totals.currency,
    )
    if cost and claims:
        tiles.append(Tile(cost.label, cost.value, [cost.detail, f"for {claims.value} claims"]))
    elif claims:
        tiles.append(Tile(claims.label, claims.value, [claims.detail]))
    return tiles


def _last_year(accounts: Accounts, measure: str) -> list[str]:
    """The part of the total that is for failures in the last 12 calendar months, unless that is all of it."""
    as_of = accounts.totals.as_of
    before = date(as_of.year - 1, as_of.month, 1)
    months = [row for row in accounts.months if row["month"] and row["claims"]]
    if all(row["month"] > before for row in months) or any(row[measure] is None for row in months):
        return []
    total = float(sum(row[measure] for row in months if row["month"] > before))
    return [f"{money(total, accounts.totals.currency) if measure == 'paid' else f'{total:,.0f}'} in the last 12 months"]


def _movement_text(movement: Movement, totals: CompanyTotals) -> str:
    change = float(movement.closing - movement.opening)
    since = f"since the close of {movement.since}" if movement.is_booked else f"since {movement.since}"
    if not change:
        return f"unchanged {since}"
    return f"{'up' if change > 0 else 'down'} {money(abs(change), totals.currency, digits=2)} {since}"


def _life_tiles(summary: Summary) -> list[Tile]:
    """For lives and failure histories, which have no dates or money. A few models get a tile each."""
    models = sorted(summary.models, key=lambda model: -model.failures)
    if 1 < len(models) <= _MOST_TILES:
        return [
            Tile(model.model, counted(model.failures, "failure"), [f"in {counted(model.units, 'unit')}"])
            for model in models
        ]
    units, failures = sum(model.units for model in models), sum(model.failures for model in models)
    if not units:
        return []
    rate = (
        f"{number(failures / units)} for each unit"
        if failures > units
        else f"{number(100 * failures / units)} per 100 units"
    )
    return [
        Tile("Units observed", f"{units:,.0f}", [f"of {counted(len(models), 'model')}"]),
        Tile("Failures", f"{failures:,.0f}", [rate]),
    ]
