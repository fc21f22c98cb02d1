"""Corrections for what the records cannot show: claims that are not yet reported, and the usage of units with no claim."""
