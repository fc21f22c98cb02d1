-- The formulas that several steps share, so that each rule is written once.
-- They are never stored in a warehouse. store/formulas.py replaces each call with the formula's text, which then
-- also works on Spark and in a file that is open read-only. Each argument of a call must be a column's name.
-- To try out a step in a DuckDB shell, run this file there first, and define `analysis` as store/steps.py does.

-- The day that stands for a week or month: its middle (rule 7). `span` is the number of days in the period.
create temp macro period_middle(first_day, span) as
    case when span > 1 then first_day + span // 2 else first_day end;

-- The last day of a week or month, or the day itself if the date is exact.
create temp macro period_end(first_day, span) as
    first_day + coalesce(span, 1) - 1;

-- The middle of the days from `day_from` to `day_to`, rounded as the middle of a week or month is.
create temp macro middle_day(day_from, day_to) as
    day_from + cast(date_diff('day', day_from, day_to) + 1 as integer) // 2;

-- The last day of warranty cover (rule 5). One month from 31 January ends on the last day of February.
create temp macro end_of_cover(start_date, warranty_months) as
    cast(start_date + warranty_months * interval 1 month as date);

-- The last day in service (rule 5). If `start_date` is only an estimate, the unit may have left service before that
-- day but after its earliest possible start. Such a unit counts as in service on `start_date` alone.
create temp macro end_of_service(end_date, start_date, earliest_start) as
    case when end_date >= earliest_start then greatest(end_date, start_date) else end_date end;

-- The first day of the observation window (rule 5). greatest() skips NULLs, so `observed_from` may be unknown.
create temp macro start_of_observation(start_date, observed_from) as
    greatest(start_date, observed_from);

-- A failure's age in days, or the start of the interval in which the age lies (rule 7). The failure happened between
-- the days `first_days` and `last_days` of the life, and day k of a life is the interval (k - 1, k].
create temp macro failure_age_from(first_days, last_days, entry_days, is_exact) as
    case
        when last_days <= entry_days then entry_days
        when is_exact then last_days
        else greatest(first_days - 1, entry_days)
    end;

-- The same age, or the end of its interval (rule 7). A failure on the first day of observation gets an interval of one
-- day. If the life began on an estimated day, the interval reaches to `days_at_most`, the longest that the life can
-- have lasted.
create temp macro failure_age_to(last_days, entry_days, days_at_most) as
    case
        when last_days > entry_days then last_days
        else greatest(entry_days + 1, case when entry_days = 0 then days_at_most end)
    end;

-- The part of a claim's cost that falls to one of the things that it names (rule 8): the cost on the lines that name
-- that thing, plus an equal share of the cost that is on no such line. `named_cost` is the cost on the lines that name
-- any of the `name_count` things. Both may be NULL if the claim names only one.
create temp macro cost_share(line_cost, claim_cost, named_cost, name_count) as
    coalesce(line_cost, 0) + (claim_cost - coalesce(named_cost, line_cost, 0)) / coalesce(name_count, 1);

-- The months that a unit is covered for (rule 10). A contract lengthens any cover, and gives none where there is none.
create temp macro months_of_cover(term_months, contract_months) as
    case when term_months is not null then greatest(term_months, contract_months) end;

-- The day by which a unit's terms are chosen (rule 10): its sale, or else the start of its clock.
create temp macro day_of_terms(clock, sale_day, start_date) as
    case when clock = 'sale' then start_date else coalesce(sale_day, start_date) end;

-- The form in which words such as a status are compared, so that "Pre-Delivery" is "pre_delivery".
create temp macro plain_word(typed) as
    lower(trim(replace(replace(typed, '-', ' '), '_', ' ')));

-- A claim's key. A line without a claim_id is a claim of its own.
create temp macro key_of_claim(claim_id, load_id, source_line) as
    coalesce('#' || claim_id, concat(load_id, ':', source_line));
