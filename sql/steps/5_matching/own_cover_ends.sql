-- One row per known claim and subject of it that does not have the base cover: the last day of that subject's cover on the
-- claim's unit (rule 10). It is empty if no terms fit the unit.
with subject_months as (
    select
        claim_key, scope, subject, own_covers.cover, claim_subjects.is_failure, start_date,
        months_of_cover(term_months, contract_months) as own_months
    from claim_subjects
    join (select claim_key, model, unit_key from known_claims) as claim using (claim_key)
    join own_covers using (model, scope, subject)
    join claimed_windows as unit using (model, unit_key)
    left join term_periods as terms
        on terms.cover = own_covers.cover and terms.model = unit.model and terms.terms_market = unit.terms_market
        and terms_day between terms_from and terms_to
)
select claim_key, scope, subject, cover, is_failure, end_of_cover(start_date, own_months) as own_cover_end
from subject_months
