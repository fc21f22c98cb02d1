"""The censoring rules as a slow, plain loop over single units, written from docs/censoring.md."""

import calendar
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise

from random_fleets import Period
from reference_cover import Terms

DAYS_PER_UNIT = {None: 1, "weeks": 7, "years": 365.25}
UNIT = ("unit", "all")
NOT_FAILURES = ("Campaign", "Pre-delivery")


@dataclass(eq=False)
class Unit:
    serial: str | None = None
    lot: str | None = None
    built: Period | None = None
    sold: Period | None = None
    end: date | None = None
    market: str | None = None
    contract: int | None = None
    exists: bool = True  # False stands for a lot with a quantity of 0
    start: date | None = None
    earliest: date | None = None  # the first day on which the unit can have been in service
    is_guess: bool = False  # the start is production plus the mean sales lag
    claims: list = field(default_factory=list)


def add_months(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def earliest_period(periods):
    periods = [period for period in periods if period]
    return Period(min(p.first for p in periods), min(p.days for p in periods)) if periods else None


def default_as_of(days):
    """The latest of the claims' dates, ignoring outlying late ones (rule 1)."""
    distinct = sorted(set(days))
    for gaps_before, (day, following) in enumerate(pairwise(distinct)):
        beyond = sum(other > day for other in days)
        is_few = len(days) - beyond >= 5 and (beyond == 1 or (beyond <= 5 and beyond < len(days) / 100))
        if is_few and (following - day).days > max(45, 10 * (day - distinct[0]).days / max(gaps_before, 1)):
            return day
    return distinct[-1]


def items_of(claim, tables):
    return [item for item in tables.get("claim_items", ()) if item["claim_id"] == claim["claim_id"]]


def assembled(unit, tables):
    """The unit's row with what its registration and its contract add (rule 2). No two random units share a serial."""
    registration, contract = (
        next((row for row in tables.get(kind, ()) if row["serial"] == unit["serial"]), {})
        for kind in ("registrations", "contracts")
    )
    stated = {name: registration.get(name) or unit.get(name) for name in ("sale_date", "market")}
    return unit | stated | {"contract": contract.get("months")}


def life_table(tables, asked_as_of, reached):
    """Counts by (model, scope, subject, life, entry_age, age_from, age_to). `reached` counts each rule's uses."""
    claims = defaultdict(list)
    for line in tables["claims"]:
        claims[line["claim_id"]].append(line)
    claims = [lines for lines in claims.values() if not lines[0]["cancelled"] and lines[0].get("status") != "Rejected"]
    days = []
    for header, *_ in claims:
        days.append(max(header["failure_date"].last, header["report_date"] or date.min))
        posted = [item["posted_date"] for item in items_of(header, tables) if item["posted_date"] > days[-1]]
        days += [max(posted)] if posted else []
    latest = default_as_of(days)
    reached["outlying date"] += latest < max(days)
    counts = Counter()
    for settings in tables["models"]:
        model = Model(tables, settings, asked_as_of or settings["observed_to"] or latest, claims, reached)
        per_unit = DAYS_PER_UNIT[settings["age_unit"]]
        for scope, subject, life, *days in model.lives():
            ages = (None if day is None else round(day / per_unit, 9) for day in days)
            counts[settings["model"], scope, subject, life, *ages] += 1
    return counts


class Model:
    def __init__(self, tables, settings, as_of, claims, reached):
        self.settings, self.as_of, self.reached = settings, as_of, reached
        self.records = {
            kind: [row for row in tables[kind] if row["model"] == settings["model"]]
            for kind in ("units", "sales", "production")
        }
        self.records["units"] = [assembled(unit, tables) for unit in self.records["units"]]
        self.terms = Terms(settings["model"], tables["warranties"], reached)
        self.code_components = defaultdict(set)
        for entry in tables["failure_codes"]:
            self.code_components[entry["failure_code"]] |= {entry["component"]} - {None}
        self.claims = []
        for lines in claims:
            if lines[0]["model"] == settings["model"]:
                if max(lines[0]["failure_date"].first, lines[0]["report_date"] or date.min) <= as_of:
                    self.claims.append(self.read_claim(lines, tables))
                else:
                    reached["claim after as-of"] += 1

    def known(self, period):
        """The period, or None if it lies after the as-of date."""
        return period if period and period.middle <= self.as_of else None

    def read_claim(self, lines, tables):
        subjects, named = set(), set()
        coded_lines = [line for line in lines if line["failure_code"] or line["component"]] or lines
        causal = [item["part"] for item in items_of(lines[0], tables) if item["is_causal"]]
        of_part = next((part["component"] for part in tables.get("parts", ()) if part["part"] in causal), None)
        for line in coded_lines:
            entries = [entry for entry in tables["failure_codes"] if entry["failure_code"] == line["failure_code"]]
            component = line["component"] or of_part or (entries[0]["component"] if len(entries) == 1 else None)
            if line["failure_code"] and not entries:
                self.code_components[line["failure_code"]].add(component)
            named |= {
                scope for scope, name in (("component", component), ("failure_code", line["failure_code"])) if name
            }
            self.reached["ambiguous code"] += len(entries) > 1
            if all(entry["is_failure"] for entry in entries) and line.get("claim_type") not in NOT_FAILURES:
                subjects |= {
                    ("unit", "all"),
                    ("component", component or "unassigned"),
                    ("failure_code", line["failure_code"] or "unassigned"),
                }
        self.reached["no failure"] += not subjects
        ends = [
            r["end_date"]
            for r in tables["repairs"]
            if r["claim_id"] == lines[0]["claim_id"] and r["end_date"] <= self.as_of
        ]
        return lines[0] | {"subjects": subjects, "named": named, "repaired": max(ends, default=None)}

    def lot_period(self, lot):
        dates = [
            row["production_date"]
            for row in self.records["production"]
            if lot and row["lot"] == lot and self.known(row["production_date"])
        ]
        return (
            Period(first := min(d.first for d in dates), (max(d.last for d in dates) - first).days + 1)
            if dates
            else None
        )

    def population(self):
        units = [
            Unit(
                row["serial"],
                row["lot"],
                row["production_date"],
                self.known(row["sale_date"]),
                row["end_date"],
                row["market"],
                row["contract"],
            )
            for row in self.records["units"]
            if self.known(row["production_date"]) or self.known(row["sale_date"])
        ]
        sales = [
            Unit(lot=row["lot"], built=self.lot_period(row["lot"]), sold=row["sale_date"])
            for row in self.records["sales"]
            if self.known(row["sale_date"])
        ]
        built = [
            Unit(lot=row["lot"], built=row["production_date"], exists=row["quantity"] > 0)
            for row in self.records["production"]
            if self.known(row["production_date"])
            for _ in range(row["quantity"] or 1)
        ]
        if self.settings["clock"] == "production" and not all(unit.built and unit.built.days <= 31 for unit in sales):
            return units or built or sales
        return units or sales or built

    def claimants(self, population):
        """Each unit that has claims, with the population's unit of the same serial, or None if there is none."""
        by_key = defaultdict(list)
        for claim in self.claims:
            by_key[claim["serial"] or ("claim", claim["claim_id"])].append(claim)
        serials = {unit.serial: unit for unit in population if unit.serial}
        claimants = {}
        for key, claims in by_key.items():
            listed = serials.get(key, Unit())
            lot = min((claim["lot"] for claim in claims if claim["lot"]), default=None)
            unit = Unit(
                claims[0]["serial"],
                listed.lot or lot,
                listed.built or earliest_period(claim["production_date"] for claim in claims) or self.lot_period(lot),
                listed.sold or earliest_period(self.known(claim["sale_date"]) for claim in claims),
                listed.end,
                listed.market,
                listed.contract,
                claims=claims,
            )
            claimants[unit] = serials.get(key)
        return claimants

    def settle_clock(self, population, claimants):
        """Rules 3 and 4."""
        self.has_sales = any(unit.sold for unit in population)
        self.clock = self.settings["clock"] or (
            "sale" if self.has_sales or any(u.sold for u in claimants) else "production"
        )
        lags = []
        for units in (population, claimants):
            lags = lags or sorted(
                lag for u in units if u.sold and u.built and (lag := (u.sold.middle - u.built.middle).days) >= 0
            )
        self.lag = math.floor(sum(lags) / len(lags) + 0.5) if lags else None
        old = [
            u
            for u in population
            if lags and u.built and (self.as_of - u.built.middle).days > lags[-(-99 * len(lags) // 100) - 1]
        ]
        many_undated = sum(not unit.sold for unit in old) > 0.01 * len(old)
        self.undated = self.settings["undated"] or ("unregistered" if many_undated or not self.has_sales else "unsold")
        self.reached["only claims have sale dates"] += self.clock == "sale" and not self.has_sales

    def start_alone(self, unit, may_guess):
        """Sets the unit's start from its stated dates."""
        stated = unit.sold if self.clock == "sale" else unit.built
        if stated:
            unit.start, unit.earliest = stated.middle, stated.first
            self.reached[f"{self.clock} clock"] += 1
            self.reached["coarse start"] += stated.days > 1
        elif self.clock == "sale" and unit.built and may_guess:
            unit.start, unit.earliest, unit.is_guess = (
                unit.built.middle + timedelta(self.lag or 0),
                unit.built.first,
                True,
            )
            self.reached["unregistered"] += 1
        else:
            self.reached["unsold"] += self.clock == "sale"

    def find_pool(self, unlisted, population):
        """A key for the best way of matching a unit that has no known serial, and the units that fit (rule 2)."""

        def overlap(one, other):
            return one and other and one.first <= other.last and other.first <= one.last

        def same_lot(unit):
            return unlisted.lot and unit.lot == unlisted.lot

        def same_sale(unit):
            return self.clock == "sale" and overlap(unit.sold, unlisted.sold)

        def same_build(unit):
            return overlap(unit.built, unlisted.built)

        for way, (tests, terms) in enumerate(
            [
                ((same_lot, same_sale), (unlisted.lot, unlisted.sold)),
                ((same_lot, same_build), (unlisted.lot, unlisted.built)),
                ((same_lot,), (unlisted.lot,)),
                ((same_sale,), (unlisted.sold,)),
                ((same_build,), (unlisted.built,)),
            ]
        ):
            if pool := [unit for unit in population if unit.start and all(test(unit) for test in tests)]:
                self.reached[f"match {way}"] += 1
                return (way, *terms), pool
        return None, []

    def start_in_pool(self, unlisted, pool, is_free):
        """Sets the start of a unit that was matched to a pool (rules 2 and 7)."""
        stated = unlisted.sold if self.clock == "sale" else unlisted.built
        earliest = stated.first if stated else min(unit.earliest for unit in pool)
        if len({unit.start for unit in pool}) == 1 and not any(unit.is_guess for unit in pool):
            unlisted.start, unlisted.earliest = pool[0].start, min(pool[0].start, earliest)
        elif stated:
            unlisted.start, unlisted.earliest = stated.middle, stated.first
        else:
            days = [unit.start.toordinal() for unit in pool if is_free(unit)] or [
                min(u.start for u in pool).toordinal()
            ]
            unlisted.start, unlisted.earliest = date.fromordinal(math.floor(sum(days) / len(days) + 0.5)), earliest
            self.reached["mean start"] += 1

    def component_of(self, subject):
        """The component whose cover the subject has, or None for the base cover (rule 10)."""
        scope, name = subject
        components = {"unit": set(), "component": {name}, "failure_code": self.code_components.get(name, set())}[scope]
        covers = {str(self.terms.own_rows(component)) for component in components}
        return min(components) if len(covers) == 1 and covers != {"[]"} else None

    def window(self, unit, subjects=(UNIT,)):
        """The first and last day of observation, under the longest cover of these subjects (rules 5 and 10)."""
        day = unit.sold.middle if unit.sold and self.clock == "production" else unit.start
        lengths = [
            self.terms.months(self.component_of(subject), unit.market, day, unit.contract) for subject in subjects
        ]
        ends = [self.as_of] if None in lengths else [self.as_of, add_months(unit.start, max(lengths))]
        if unit.end:
            ends.append(max(unit.end, unit.start) if unit.end >= unit.earliest else unit.end)
        return max(unit.start, self.settings["observed_from"] or date.min), min(ends)

    def failures(self, unit):
        """The unit's failures up to the end of their windows, including any from before records began."""
        if not unit.start or unit.start > self.window(unit)[1]:
            return []
        failures = [claim for claim in unit.claims if claim["subjects"]]
        in_time = [c for c in failures if c["failure_date"].first <= self.window(unit, c["subjects"])[1]]
        self.reached["before sale"] += any(claim["failure_date"].last < unit.earliest for claim in failures)
        self.reached["after the window"] += len(in_time) < len(failures)
        failures = [claim for claim in in_time if claim["failure_date"].last >= unit.earliest]
        if self.settings["repairable"] is False and failures:
            self.reached["not repairable"] += 1
            first = min(claim["failure_date"].first for claim in failures)
            return [claim for claim in failures if claim["failure_date"].first == first]
        return self.seen(unit, failures)

    def seen(self, unit, failures):
        """The failures that happened after records began."""
        begin = self.settings["observed_from"] or date.min
        return [c for c in failures if begin <= min(c["failure_date"].last, self.window(unit, c["subjects"])[1])]

    def clipped(self, unit, claim, subjects=None):
        """The first and last day on which the failure can have happened, within the window of its subjects or of these."""
        first = max(claim["failure_date"].first, unit.earliest, self.settings["observed_from"] or date.min)
        return first, min(claim["failure_date"].last, self.window(unit, subjects or claim["subjects"])[1])

    def final_units(self):
        """The failed units, and the survivors that are left once those are taken from the population."""
        population = self.population()
        if not population:
            return []
        claimants = self.claimants(population)
        self.settle_clock(population, claimants)
        for unit in population:
            self.start_alone(unit, self.undated == "unregistered")
            sold = unit.sold or (unit.built if self.clock == "production" else None)
            if unit.market and sold:
                self.terms.sales.append((unit.market, sold.middle))
        failed_by_serial = {
            listed for unit, listed in claimants.items() if any(claim["subjects"] for claim in unit.claims)
        }

        def is_free(unit):
            return unit.exists and unit not in failed_by_serial

        failed, gone, pools = [], set(), {}
        for unit, listed in claimants.items():
            key, pool = (None, []) if listed else self.find_pool(unit, population)
            if pool:
                self.start_in_pool(unit, pool, is_free)
            else:
                self.start_alone(
                    unit, self.undated == "unregistered" if listed else self.lag is not None or not self.has_sales
                )
            if self.failures(unit):
                failed.append(unit)
                gone.add(listed)
                self.reached["implied"] += not listed and not pool
                if pool:
                    pools.setdefault(key, (list(filter(is_free, pool)), []))[1].append(unit)
        for key in sorted(pools):
            self.take_from_pool(*pools[key], gone)
        return failed + [unit for unit in population if unit.exists and unit.start and unit not in gone]

    def take_from_pool(self, pool, failed, gone):
        """Adds to `gone` one unit of the pool for each failed unit, spread evenly (rule 2)."""

        def batch(unit):
            far = Period(date.max, 0)
            dates = unit.start, self.window(unit)[1], unit.built or far, unit.sold or far, unit.end or date.max
            return *dates, unit.lot, self.terms.market_of(unit.market), unit.contract or math.inf

        pool = sorted(pool, key=batch)
        turns = min(len(failed), len(pool))
        self.reached["beyond the lot"] += len(failed) > len(pool)
        for turn in range(turns):
            wanted = batch(pool[(2 * turn + 1) * len(pool) // (2 * turns)])
            gone.add(next((unit for unit in pool if batch(unit) == wanted and unit not in gone), None))

    def lives(self):
        units = {unit: self.failures(unit) for unit in self.final_units()}
        units = {unit: seen for unit, failures in units.items() if (seen := self.seen(unit, failures)) or not failures}
        scopes = {"unit"}.union(*(claim["named"] for claim in self.claims))
        subjects = {UNIT} | {
            subject
            for unit, claims in units.items()
            for claim in claims
            for subject in claim["subjects"]
            if subject[0] in scopes and self.counts_for(unit, claim, subject)
        }
        for unit, claims in units.items():
            for subject in subjects:
                first, last = self.window(unit, [subject])
                if first <= last:
                    for life in self.subject_lives(unit, claims, subject):
                        yield *subject, *life

    def counts_for(self, unit, claim, subject):
        """Whether the claim is a failure of the subject within the subject's own cover (rule 10)."""
        if subject not in claim["subjects"]:
            return False
        first, last = self.clipped(unit, claim, [subject])
        if self.component_of(subject) and (first <= last) != (first <= self.window(unit)[1]):
            self.reached["beyond the base cover" if first <= last else "beyond its own cover"] += 1
        return first <= last

    def subject_lives(self, unit, claims, subject):
        """(life, entry, from, to) in days, for each life of this subject in this unit (rules 6 and 7)."""

        def middle(first, last):
            return first + timedelta(((last - first).days + 1) // 2)

        first, last = self.window(unit, [subject])
        life, start, earliest, entry = 1, unit.start, unit.earliest, (first - unit.start).days
        previous = None
        self.reached["late entry"] += entry > 0
        subject_claims = [claim for claim in claims if self.counts_for(unit, claim, subject)]
        for day_from, day_to in sorted({self.clipped(unit, claim, [subject]) for claim in subject_claims}):
            same = [claim for claim in subject_claims if self.clipped(unit, claim, [subject]) == (day_from, day_to)]
            self.reached["two claims on one day"] += len(same) > 1
            if life == 2 and start > day_to:
                self.reached["failure during a repair"] += 1
                start, earliest = middle(*previous), previous[0]
            age, previous = (day_to - start).days, (day_from, day_to)
            if age <= entry:
                self.reached["day 0"] += 1
                oldest = min((day_to - earliest).days, (last - start).days) if entry == 0 else 0
                yield life, entry, entry, max(entry + 1, oldest)
            elif same[0]["failure_date"].days == 1:
                yield life, entry, age, age
            else:
                self.reached["coarse failure"] += 1
                yield life, entry, max((day_from - start).days - 1, entry), age
            if self.settings["repairable"] is False or not unit.serial:
                return
            repaired = max((claim["repaired"] for claim in same if claim["repaired"]), default=None)
            self.reached["later life after a repair" if repaired else "later life"] += 1
            earliest = max(repaired or day_from, day_from)
            life, entry, start = 2, 0, earliest if repaired else middle(day_from, day_to)
        if self.settings["repairable"] is False and claims:
            last = max(first, min(last, *(middle(*self.clipped(unit, claim)) for claim in claims)))
        if start <= last:
            yield life, entry, (last - start).days, None
