-- One row per production month, start date and observation window under the base cover: the number of units, failed or
-- not (rules 2 and 9).
-- Not stored: it only selects rows.
select * from windows_by_cover where cover = 0
