"""Loads one source into its table in one transaction, and accounts for every row.

`loader` runs the stages, which pass the rows on through temporary views and tables:

    source -> staged -> parse_rows -> parsed -> reject_rows -> set_aside
                                             -> merge_duplicates -> accepted -> the kind's table

A user's extra column (an attribute) can have any name, so its name is kept out of these queries. Until the final insert
it travels as "#attribute_N", and queries on a loaded table use only the columns that the kind declares.
"""
