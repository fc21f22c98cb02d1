"""Simulated records whose truth is known, for the demos, the tests and the benchmarks. None of this is public API.

`fleet` writes tidy files from known life distributions. `company` writes exports as an ordinary company has them.
"""

from relwarehouse.simulation.fleet import DEMO_MODELS, Mode, Model, write_fleet

__all__ = ["DEMO_MODELS", "Mode", "Model", "write_fleet"]
