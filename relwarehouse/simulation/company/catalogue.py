"""What is the same in every story: the products, markets, parts and failure modes. Prices are in euros."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Family:
    share: float  # of all the units built
    price_factor: float  # on the prices of its parts
    variants: tuple[str, ...]


@dataclass(frozen=True)
class Repair:
    """The work that a claim asks to be paid for."""

    code: str
    part: str
    price: float
    hours: float
    texts: tuple[str, ...]  # the ways in which dealers word it, each as complaint|cause|correction


@dataclass(frozen=True)
class Life:
    """A component's Weibull life, before the story's factors."""

    shape: float
    hazard_at_two_years: float  # cumulative


FAMILIES = {
    "UC": Family(0.42, 1.0, ("S", "M", "L", "XL", "M-E")),
    "HD": Family(0.28, 1.3, ("M", "L", "XL", "L-E")),
    "GW": Family(0.22, 0.9, ("S", "M", "S-RO")),
    "RC": Family(0.08, 2.0, ("120", "160", "200")),
}

MARKETS = ("DE", "GB", "SE", "ES", "IT", "AE")
HOT_MARKETS = ("ES", "IT", "AE")
# PL01 serves the hot markets, so it has more claims on control boards through no fault of its own.
MARKET_SHARES = {"DE01": (0.5, 0.2, 0.15, 0.07, 0.06, 0.02), "PL01": (0.12, 0.08, 0.05, 0.35, 0.27, 0.13)}
CURRENCIES = {"DE": "EUR", "ES": "EUR", "IT": "EUR", "GB": "GBP", "SE": "SEK", "AE": "AED"}
RATES_PER_EURO = {"EUR": 1.0, "GBP": 0.85, "SEK": 11.3, "AED": 4.0}
CONTRACT_MONTHS = 48

LIVES = {
    "wash pump": Life(1.9, 0.022),
    "heater": Life(1.5, 0.050),
    "control board": Life(1.0, 0.018),
    "inlet valve": Life(1.2, 0.015),
    "door seal": Life(1.3, 0.030),
    "dosing pump": Life(0.8, 0.020),
    "rinse arm": Life(1.6, 0.260),
}

OTHER_CODE = "Z99"
CAMPAIGN_COMPONENT = "door switch"
REPAIRS = {
    "wash pump": Repair(
        "P10", "30-1001", 310, 2.0,
        ("noisy wash pump|bearing worn|replaced pump", "no wash pressure|pump seized|new pump fitted"),
    ),
    "heater": Repair(
        "H20", "30-2001", 140, 1.5,
        ("not heating|element open circuit|replaced heater", "trips RCD|heater earth fault|element changed"),
    ),
    "control board": Repair(
        "E30", "30-3001", 260, 1.0,
        ("display dead|PCB failed|replaced board", "random resets|board fault|new PCB"),
    ),
    "inlet valve": Repair(
        "V40", "30-4001", 55, 1.0,
        ("overfills|solenoid valve stuck open|replaced valve", "not filling|valve coil failed|valve changed"),
    ),
    "door seal": Repair(
        "D50", "30-5001", 35, 0.7,
        ("leak at door|seal torn|replaced seal", "water on floor|gasket hard|new gasket"),
    ),
    "dosing pump": Repair(
        "C60", "30-6001", 70, 0.8,
        ("no detergent|dosing tube split|replaced doser", "poor wash result|doser blocked|doser changed"),
    ),
    "rinse arm": Repair(
        OTHER_CODE, "30-7001", 25, 0.8,
        (
            "rinse arm fell off|hub cracked|replaced arm", "arm not turning|crack in plastic hub|new arm",
            "brazo suelto|buje agrietado|cambiado", "Spülarm lose|Nabe gerissen|getauscht",
        ),
    ),
    CAMPAIGN_COMPONENT: Repair("K01", "30-9001", 20, 0.5, ("campaign FC-22-01|door switch|retrofit kit fitted",)),
}  # fmt: skip
SUNDRY_PART = "30-8001"  # it belongs to no component
# The part that replaces each superseded part, and the date from which repairs use it.
SUCCESSORS = {"30-1001": ("30-1001-B", pd.Timestamp("2022-06-01")), "30-2001": ("30-2002", pd.Timestamp("2023-03-17"))}
