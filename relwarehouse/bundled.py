"""Finds the SQL and the examples, in a wheel or in a checkout."""

from pathlib import Path
from typing import Literal


def bundled(name: Literal["sql", "seeds"]) -> Path:
    package = Path(__file__).parent
    in_wheel = package / "_bundled" / name
    return in_wheel if in_wheel.is_dir() else package.parent / name
