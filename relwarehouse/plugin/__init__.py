"""All that an analyzer needs. `docs/plugins.md` shows how to write one."""

from relwarehouse.plugin.declaration import API_VERSION, Analyzer, analyzer
from relwarehouse.plugin.discovery import hookimpl
from relwarehouse.plugin.figures import Axis, Figure, Series
from relwarehouse.plugin.inputs import Claims, Cohorts, Context, Group, LifeData
from relwarehouse.plugin.options import Option
from relwarehouse.plugin.outputs import Finding, NoEstimate, Result
from relwarehouse.wording import counted, number, percent

__all__ = [
    "API_VERSION",
    "Analyzer",
    "Axis",
    "Claims",
    "Cohorts",
    "Context",
    "Figure",
    "Finding",
    "Group",
    "LifeData",
    "NoEstimate",
    "Option",
    "Result",
    "Series",
    "analyzer",
    "counted",
    "hookimpl",
    "number",
    "percent",
]
