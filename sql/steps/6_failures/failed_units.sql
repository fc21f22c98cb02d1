-- One row per unit that has failed, with the days on which it was in service and claims were recorded (rule 5). A unit
-- that is not in `units` is taken from a batch of its pool. If no batch has a unit left, it is an implied unit, which
-- is added to the population (rule 2). `cover_end` and `is_observed` are those of the base cover.
with unit_failures as (
    select
        model, unit_key,
        min(day_from) as first_failure_day,
        min(claim_key) as claim_key,
        bool_or(reason is null) as is_in_service,
        min(middle_day(day_from, day_to)) filter (where ends_life) as life_end
    from claim_verdicts
    where reason is null or ends_life
    group by model, unit_key
),
failed_windows as (
    select claimed_windows.*, first_failure_day, claim_key, is_in_service, life_end
    from unit_failures
    join claimed_windows using (model, unit_key)
),
serialless_claims as (
    -- Claims without a serial are sorted by their subjects, so that the order of rows in a file changes no result.
    select claim_key, concat(min(subject), '|', max(subject)) as subject_names
    from claim_subjects
    where claim_key in (select claim_key from failed_windows where pool_id is not null and serial is null)
    group by claim_key
),
pool_turns as (
    select
        model, unit_key, pool_id, pool_quantity,
        row_number() over (
            partition by pool_id order by first_failure_day, start_date, serial, subject_names, unit_key
        ) as turn,
        least(count(*) over (partition by pool_id), pool_quantity) as turns
    from failed_windows
    left join serialless_claims using (claim_key)
    where pool_id is not null
),
pool_places as (
    -- Failures are spread evenly over the units of their pool. Failures in excess of the pool's quantity get no place.
    select model, unit_key, pool_id, turn, (2 * turn - 1) * pool_quantity // (2 * turns) as place
    from pool_turns
    where turn <= turns
),
batch_places as (
    select model, unit_key, batch_id
    from pool_places
    join pool_batches using (pool_id)
    where place >= units_before and place < units_before + quantity
    -- A batch can be in several pools, and must not lose more units than it has.
    qualify row_number() over (partition by batch_id order by pool_id, turn) <= quantity
)
select
    failed.model, failed.unit_key, failed.serial, failed.in_units, batch_id,
    coalesce(failed.lot, batches.lot) as lot,
    not in_units and batch_id is null as is_implied,
    coalesce(batches.group_value, failed.group_value) as group_value,
    coalesce(batches.production_date, failed.production_date) as production_date,
    failed.start_date, failed.earliest_start, failed.cover_end, failed.first_day,
    failed.terms_market, failed.terms_day, failed.contract_months,
    -- A unit that is not repairable is no longer at risk, for any subject, after its first failure.
    greatest(failed.first_day, least(failed.watched_to, life_end)) as watched_to,
    failed.watched_to as unfailed_watched_to,
    -- True if the unit is certain to have the same window as its cohort, so that windows_by_cover need not move it.
    is_dated_by_units and failed.is_in_service and life_end is null as keeps_window,
    failed.is_in_service,
    failed.is_in_service and not coalesce(failed.first_day > failed.cover_end, false) as is_observed,
    failed.repairable, has_mean_start, has_many_groups
from failed_windows as failed
left join batch_places using (model, unit_key)
left join batches using (batch_id)
