"""Turns files, data frames and database tables into rows of the warehouse's tables.

`folder` finds the files, `load` runs one load, `sources` reads a source's cells as text, `mapping` matches its columns
to fields, `kinds` declares the fields, and `cells` reads dates, numbers and words. Each imports only those after it.
"""
