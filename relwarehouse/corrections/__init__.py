"""Corrections for what the records cannot show: claims not yet reported, and the usage of units that made no claim."""
