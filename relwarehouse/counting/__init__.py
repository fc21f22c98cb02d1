"""Runs the censoring rules for a selection, and describes what they found: notes, checks and explanations."""
