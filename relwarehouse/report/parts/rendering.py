"""Sets up Jinja so that a page's templates can use the macros, styles and script in this package's `templates/`."""

from importlib.util import find_spec
from pathlib import Path, PureWindowsPath

import jinja2
from markupsafe import Markup

from relwarehouse.report.parts.charts import diagram_drawing, plotly_figure
from relwarehouse.wording import first_warnings, listed

MOST_SENTENCES = 100  # in one list, including those that are folded away


def template_environment(pages: jinja2.BaseLoader) -> jinja2.Environment:
    """An environment for the templates in `pages`, which reach the shared parts as `parts/NAME`."""
    parts = jinja2.PrefixLoader({"parts": jinja2.PackageLoader("relwarehouse.report.parts")})
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([parts, pages]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "listed": listed,
        "first_warnings": first_warnings,
        "without_label": _without_label,
        "whole_number": "{:,.0f}".format,
        "file_name": _file_name,
    }
    environment.globals |= {
        "plotly_figure": plotly_figure,
        "diagram_drawing": diagram_drawing,
        "most_sentences": MOST_SENTENCES,
    }
    return environment


def plotly_script() -> Markup:
    """The JavaScript library that draws the charts, read without importing the plotly package, which is slow."""
    package = find_spec("plotly")
    assert package is not None
    assert package.origin is not None
    return Markup((Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8"))


def _without_label(finding: str, label: str) -> str:
    """The finding without its opening "label: ", for use under a heading that already shows the label."""
    rest = finding.removeprefix(f"{label}: ")
    return finding if rest == finding else rest[:1].upper() + rest[1:]


def _file_name(path: str) -> str:
    """The last part of a Windows or POSIX path. A report is sent to other people, so it shows no folders."""
    return PureWindowsPath(path).name
