"""Fills in the pages' templates."""

import jinja2

from controller import __version__
from hil.judging.exhibits import Chart
from hil.report.colours import SIGNAL_COLOURS


def render(template: str, package: str = "hil.report", /, **values: object) -> str:
    return template_named(template, package).render(**values)


def template_named(name: str, package: str = "hil.report") -> jinja2.Template:
    """A template of another package may build on those here."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package), jinja2.PackageLoader("hil.report")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["drawn"] = _drawn
    return environment.get_template(name, globals={"version": __version__, "colours": SIGNAL_COLOURS})


def _drawn(chart: Chart) -> str:
    from hil.report.figures import chart_figure  # slow to import, and many pages have no chart

    return chart_figure(chart)
