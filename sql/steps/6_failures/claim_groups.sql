-- One row per claim, if the analysis is grouped by an attribute: the group of the claim's unit.
select claim_key, coalesce(failed_units.group_value, claimed_windows.group_value, no_group) as group_value
from known_claims
left join claimed_windows using (model, unit_key)
left join failed_units using (model, unit_key)
cross join analysis
where group_by is not null
