"""Runs the censoring rules for one as-of date, and describes the result: totals, notes, checks and explanations."""
