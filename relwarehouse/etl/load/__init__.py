"""Loads one source into its table in one transaction, and accounts for every row."""
