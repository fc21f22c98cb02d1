"""A snapshot of only the units that meet a `--where` condition, with their claims, items and repairs.

It is counted in two passes. The first runs on all the records, with a mark in place of each row's group. It settles the
rules that need all the records, and matches each claim to its unit or lot, just as `--by` would. Then temporary views
of the slice's rows hide the loaded tables, and every other step is built from those.
"""

from collections.abc import Callable, Set
from datetime import date
from functools import partial

from relwarehouse.counting.attributes import POPULATION_KINDS
from relwarehouse.counting.condition import Condition
from relwarehouse.counting.grouping import CLAIM_KEY, joined_values
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.store.database import Database, quote_text
from relwarehouse.store.kept_counts import KeptCounts
from relwarehouse.store.kind_tables import table_of
from relwarehouse.store.steps import Step, library

# The steps that are carried over from the first pass: as they are, or cut to the slice's models, units or marks.
_CARRIED_WHOLE = (
    *("last_claim_date", "reporting_currency", "lot_dates", "inferred_models", "sales_lags", "usual_markets"),
    *("own_covers", "report_lags"),
)
_CARRIED_FOR_MODELS = ("model_dates", "model_populations", "settled_rules")
_CARRIED_FOR_UNITS = ("claimed_windows", "failed_units")
_CARRIED_BY_MARK = ("batches", "life_data_rows", "life_data_subjects", "life_data_lives", "event_systems")
_CARRIED = (*_CARRIED_WHOLE, *_CARRIED_FOR_MODELS, *_CARRIED_FOR_UNITS, *_CARRIED_BY_MARK, "claim_subjects")

# A row's mark is + and its --by group if it meets the condition, - if it does not, and ? if a missing value leaves
# that open. A claim or life that is traced to no row, or to rows with different marks, has no mark.
_IS_IN = "starts_with({}, '+')"
_RECORDS_OF_UNITS = ("registrations", "contracts", "unit_parts")
_UNDECIDED = "undecided_units"
_DATES = ("production_date", "sale_date", "end_date")  # batches are split and ordered by these anyway
# What a claim with no mark says of its own unit. A field counts only if the model's survivors have it too, or the
# slice would gain failures without their survivors.
_CLAIMED_FIELDS = {
    "model": "claim.model",
    "serial": "case when coalesce(population, 'units') = 'units' then claim.serial end",
    "lot": "case when population is null then coalesce(claimed.lot, claim.lot) end",
    "production_date": "case when population is distinct from 'sales' "
    "then coalesce(claimed.production_date, claim.production_date) end",
    "sale_date": "case when population is null or sale_dates_from = 'population' "
    "then coalesce(claimed.sale_date, claim.sale_date) end",
}


class SlicedSnapshot(Snapshot):
    """The two passes wait until something is needed that was not kept."""

    def __init__(
        self,
        db: Database,
        as_of: date | None,
        group_by: str | None,
        user_tables: Set[str],
        condition: Condition,
        kept: KeptCounts | None = None,
        model: str | None = None,
    ) -> None:
        self._condition, self.condition_text = condition, condition.text
        self._is_first_pass = self._is_cut = self._marks_have_values = False
        super().__init__(db, as_of, group_by, user_tables, kept, model)
        self.counted_steps = frozenset()  # counts from Spark cannot be sliced

    @property
    def undecided_units(self) -> int:
        """The number of units that are left out only because a value is missing."""
        if _UNDECIDED not in self._values:
            self.need_records()
        return int(self._values[_UNDECIDED])

    def _prepare_records(self) -> None:
        super()._prepare_records()
        copied, scope = self._built & library().keys(), self._scope
        self._clear()
        self._scope, self._is_first_pass, self._is_cut = None, True, False
        self._condition.define(self.db)
        self._define_analysis(no_group=None)
        self._match_on_all_records()
        self._find_members()
        self._values[_UNDECIDED] = self.db.value(
            "select coalesce(sum(population_tallies.quantity), 0) from population_tallies "
            "join model_populations using (model, source) where tally = 'cohort' and group_value = '?'"
        )
        self._cut_carried_steps()
        self._hide_other_units()
        self._define_analysis(self._no_group)
        self._built, self._scope, self._is_first_pass, self._is_cut = set(_CARRIED), scope, False, True
        self._recount_populations()
        self.need(*sorted(copied))

    def _kept_table(self, name: str) -> str | None:
        return self._common_table(name) if self._is_first_pass else super()._kept_table(name)

    @property
    def _attribute_names(self) -> list[str]:
        return list(dict.fromkeys([*self._condition.names, *super()._attribute_names]))

    def _query(self, step: Step) -> str:
        if self._is_cut and step.name == "model_subjects":  # like a --by group, a slice has all its model's subjects
            return 'from "#subjects" semi join wanted_scopes using (scope)'
        return super()._query(step)

    def _table_or_view(self, name: str) -> str:
        return "table" if name in _CARRIED else super()._table_or_view(name)

    def _grouped_rows(self, kind: str) -> str:
        if self._is_cut:
            added = {"#group": self._grouping.unit_group(partial(self._attributes.value, kind))}
            return self._rows_in_slice(kind, added)
        mark = "cast(null as varchar)" if kind == "models" else self._mark(kind)
        return self._attributes.rows(kind, self._attribute_names, {"#group": mark})

    def _mark(self, kind: str) -> str:
        value_of = partial(self._attributes.value, kind)
        holds, group = self._condition.holds(value_of), joined_values([self._grouping.unit_group(value_of)])
        mark = f"case when {holds} then '+' || {group} when not {holds} then '-' else '?' end"
        if self._marks_have_values:
            values = joined_values([value_of(name) for name in self._attribute_names if name not in _DATES] or ["null"])
            return f"replace({values}, chr(1), '') || chr(1) || {mark}"
        return mark

    def _match_on_all_records(self) -> None:
        # A claim that fits several batches goes to one of them by their order. With the batches split and ordered by
        # the attributes' values, as under --by, every condition on these attributes puts it in the same batch.
        self.need(*library()["batches"].inputs)
        self._remake_marks(with_values=True)
        self.need("batches")
        self.db.run(
            """create or replace temp table "#batch_values" as
            select batch_id, split_part(group_value, chr(1), 1) as batch_values from batches;
            update batches set group_value = substr(group_value, strpos(group_value, chr(1)) + 1)"""
        )
        self._remake_marks(with_values=False)
        self.need(*_CARRIED, "model_subjects")

    def _remake_marks(self, *, with_values: bool) -> None:
        self._marks_have_values = with_values
        views = [f"loaded_{kind}" for kind in ("units", "sales", "production")]
        self._built -= set(views)
        self.need(*views)

    def _find_members(self) -> None:
        """List the claims and models in the slice, and those of its units that other records name."""
        linked_serials = " union all ".join(
            f"select serial from {table_of(kind, self._displaced)}" for kind in _RECORDS_OF_UNITS
        )
        is_in, of_model = _IS_IN.format("group_value"), self._value_from({"model": "named.model"})
        self.db.run(
            f"""create or replace temp table "#units" as
            select model, serial, has_own_serial
            from (
                select *, count(*) over (partition by serial) = 1 as has_own_serial
                from loaded_units semi join ({linked_serials}) using (serial)
            )
            where {is_in};

            create or replace temp table "#model_groups" as
            select named.model, coalesce({self._condition.holds(of_model)}, false) as meets_condition,
                {self._grouping.unit_group(of_model)} as model_group
            from (select model from model_dates union select model from life_data_rows
                union select model from event_systems) as named
            {self._attributes.join_to_model("named.model", self._attribute_names)};

            create or replace temp table "#claims" as {self._claims_in_slice()};"""
        )
        for name in _CARRIED_BY_MARK:
            self.db.run(
                f"""delete from {name} where not coalesce(
                    {is_in}, model in (select model from "#model_groups" where meets_condition))"""
            )
        self.db.run(
            f"""create or replace temp table "#models" as
            select model from population_tallies semi join model_populations using (model, source) where {is_in}
            union select model from "#claims" where model is not null
            union select model from life_data_rows union select model from event_systems"""
        )

    def _claims_in_slice(self) -> str:
        # A claim that is rejected or not yet known is not matched to a unit, so it goes with its serial, else its lot.
        unmatched = "claimed.unit_key is null"
        is_matched_in = _IS_IN.format("coalesce(failed.group_value, matched.group_value, spread.group_value)")
        return f"""
            with serial_marks as (
                select model, serial, group_value from loaded_units where serial in (select serial from known_claims)
            ),
            lot_marks as (
                select model, lot, min(group_value) as group_value
                from known_population semi join model_populations using (model, source)
                where lot in (select lot from known_claims where not is_known)
                group by model, lot having min(group_value) = max(group_value)
            ),
            -- Units that claimed but did not fail have no batch. Where their pool has several marks, they are spread
            -- over it as failures are, so that each is in just one of the slices that share the pool.
            unfailed_places as (
                select model, unit_key, pool_id,
                    (2 * row_number() over (partition by pool_id order by start_date, serial, unit_key) - 1)
                        * pool_quantity // (2 * count(*) over (partition by pool_id)) as place
                from claimed_windows anti join failed_units using (model, unit_key)
                where has_many_groups
            ),
            spread_marks as (
                select model, unit_key, max_by(group_value, batch_id) as group_value
                from unfailed_places join pool_batches using (pool_id)
                where units_before <= place
                group by model, unit_key
            ),
            -- As under --by, a failure in excess of its pool's units has no values if those units differ in theirs.
            mixed_pools as (
                select pool_id from pool_batches join "#batch_values" using (batch_id)
                group by pool_id having min(batch_values) < max(batch_values)
            )
            select claim.claim_key, claim.claim_id, claim.model, claim.unit_key
            from known_claims as claim
            left join claimed_units as claimed on claimed.model = claim.model and claimed.unit_key = claim.unit_key
            left join claimed_windows as matched on matched.model = claim.model and matched.unit_key = claim.unit_key
            left join failed_units as failed on failed.model = claim.model and failed.unit_key = claim.unit_key
            left join spread_marks as spread on spread.model = claim.model and spread.unit_key = claim.unit_key
            left join mixed_pools on mixed_pools.pool_id = matched.pool_id and failed.is_implied
            left join serial_marks on serial_marks.model = claim.model and serial_marks.serial = claim.serial
            left join lot_marks on lot_marks.model = claim.model and lot_marks.lot = claim.lot
            left join (select model, population, sale_dates_from from settled_rules) as rules on rules.model = claim.model
            {self._attributes.join_to_model("claim.model", self._condition.names)}
            where coalesce(
                case when {is_matched_in} then true when mixed_pools.pool_id is null then {is_matched_in} end,
                case when {unmatched} then {_IS_IN.format("coalesce(serial_marks.group_value, lot_marks.group_value)")} end,
                {self._condition.holds(self._value_from(_CLAIMED_FIELDS))}
            )"""

    def _value_from(self, fields: dict[str, str]) -> Callable[[str], str]:
        return lambda name: self._attributes.or_models(fields.get(name), name)

    def _cut_carried_steps(self) -> None:
        """Remove the other units from the carried steps, and put each row's group in place of its mark."""
        statements = [
            'create or replace temp table "#subjects" as from model_subjects semi join "#models" using (model)',
            'delete from claim_subjects where claim_key not in (select claim_key from "#claims")',
        ]
        statements += [
            f'delete from {name} where model not in (select model from "#models")' for name in _CARRIED_FOR_MODELS
        ]
        statements += [
            f"""delete from {name} where not exists (
                select 1 from "#claims" as claim where claim.model = {name}.model and claim.unit_key = {name}.unit_key)"""
            for name in _CARRIED_FOR_UNITS
        ]
        group = "null"
        if self._no_group:
            group = f"coalesce(nullif(substr(group_value, 2), ''), model_group, {quote_text(self._no_group)})"
        of_model = 'from "#model_groups" as named where named.model = {}.model'
        statements += [
            f"update {name} set group_value = {group} {of_model.format(name)}"
            for name in (*_CARRIED_FOR_UNITS, *_CARRIED_BY_MARK)
        ]
        statements.append(f"update settled_rules set group_value = model_group {of_model.format('settled_rules')}")
        self.db.run(";\n".join(statements))

    def _hide_other_units(self) -> None:
        of_units = """exists (select 1 from "#units" as unit where unit.serial = own.serial and unit.model = own.model)
            or (own.model is null and own.serial in (select serial from "#units" where has_own_serial))"""
        of_claims = 'own.claim_id in (select claim_id from "#claims")'
        of_models = 'own.model is null or own.model in (select model from "#models")'
        conditions = {
            **dict.fromkeys(_RECORDS_OF_UNITS, of_units),
            "claims": f'{CLAIM_KEY} in (select claim_key from "#claims")',
            **dict.fromkeys(("claim_items", "repairs"), of_claims),
            **dict.fromkeys(("models", "warranties"), of_models),
            "nevada": 'own.model in (select model from "#model_groups" where meets_condition)',
        }
        for kind, condition in conditions.items():
            table = table_of(kind, self._displaced)
            self.hide_table(table, f"from warehouse.main.{table} as own where {condition}")
        for kind in POPULATION_KINDS:
            self.hide_table(kind, self._rows_in_slice(kind, {}))

    def _rows_in_slice(self, kind: str, added: dict[str, str]) -> str:
        holds = self._condition.holds(partial(self._attributes.value, kind))
        if kind == "models":
            holds = 'own.model in (select model from "#models")'
        rows = self._attributes.rows(kind, self._attribute_names, {**added, "#holds": holds})
        return f'select * exclude ("#holds") from ({rows}) where "#holds"'

    def _recount_populations(self) -> None:
        self.need("population_lags")
        total = "coalesce((select sum({}) from population_lags as lags where lags.model = {}.model), 0)"
        self.db.run(
            # A condition cuts a model's other tables differently, so their totals can no longer be compared with it.
            f"""delete from population_lags as lags where not exists (
                select 1 from model_populations as used where used.model = lags.model and used.source = lags.source);
            update model_populations
            set quantity = {total.format("quantity", "model_populations")}, sold = {total.format("sold", "model_populations")};
            update settled_rules set known_units = {total.format("quantity", "settled_rules")}"""
        )
