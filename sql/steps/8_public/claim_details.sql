-- One row per claim known on the as-of date, with its unit, lot, failure codes, age and cost. assembled_claims adds
-- the attributes of the claim and its unit.
with text_lines as not materialized (
    select claim_key, failure_code, component, description, usage from claim_lines where status is distinct from 'rejected'
),
claim_texts as (
    -- Most claims have one line, and need neither grouping nor sorting.
    select * from text_lines anti join multi_line_claims using (claim_key)
    union all
    select
        claim_key,
        string_agg(distinct failure_code, ', ' order by failure_code) as failure_code,
        string_agg(distinct component, ', ' order by component) as component,
        min(description) as description,
        max(usage) as usage
    from text_lines
    semi join multi_line_claims using (claim_key)
    group by claim_key
),
claim_labour as (
    select claim_key, sum(cast(quantity as decimal(18, 4))) as labour_hours
    from known_items
    where item_type = 'labour'
    group by claim_key
)
select
    claim_ages.claim_id,  -- Claim number.
    claim_ages.model,  -- Product model.
    claim_ages.serial,  -- Serial number.
    coalesce(failed_units.lot, claimed_windows.lot, claim_ages.lot) as lot,  -- The unit's production lot.
    coalesce(failed_units.production_date, claimed_windows.production_date)
        as production_date,  -- Day of production, or the first day of its week or month.
    claim_ages.start_date,  -- Day on which the unit's clock starts: its sale or its production.
    claim_ages.failure_date,  -- Day of the failure, or the first day of its week or month.
    claim_ages.report_date,  -- Day on which the claim reached the manufacturer.
    claim_texts.failure_code,  -- The claim's failure codes, separated by commas.
    claim_texts.component,  -- The claim's components, separated by commas.
    claim_texts.description,  -- The text on the claim, else the description of its failure code.
    (age_from + age_to) / 2 as age,  -- The unit's age at the failure, or the middle of its interval.
    age_unit,  -- Unit of the age.
    claim_texts.usage,  -- Distance, hours or cycles at the failure.
    claim_ages.cost,  -- Cost to the manufacturer, paid or pending.
    reason,  -- Why the claim has no age and is left out of the life table; empty if it is used.
    claim_groups.group_value,  -- Value of the attribute that was grouped by.
    known_claims.status as claim_status,  -- approved or pending.
    known_claims.claim_type,  -- warranty, goodwill, campaign or pre_delivery.
    causal_part,  -- The part that caused the failure.
    cast(labour_hours as double) as labour_hours,  -- Hours on the claim's labour items.
    known_claims.load_id as claim_load,  -- The load that brought the claim.
    known_claims.source_line as claim_line,  -- The claim's first line in the file of that load.
    recoded.claim_id is not null as is_recoded  -- True if the failure code comes from claim_codes.
from claim_ages
join known_claims using (load_id, source_line)
join claim_texts using (claim_key)
left join claim_labour using (claim_key)
left join claim_groups using (claim_key)
left join (select distinct claim_id from loaded_claim_codes) as recoded on recoded.claim_id = known_claims.claim_id
left join causal_parts on causal_parts.claim_id = known_claims.claim_id
left join claimed_windows
    on claimed_windows.model = known_claims.model and claimed_windows.unit_key = known_claims.unit_key
left join failed_units on failed_units.model = known_claims.model and failed_units.unit_key = known_claims.unit_key
where is_known
