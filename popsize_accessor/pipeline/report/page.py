"""Fill the template. Everything that reaches it is escaped."""

from collections.abc import Mapping
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

import popsize_accessor
from popsize_accessor.pipeline import naming
from popsize_accessor.pipeline.report import glossary, model_text, phrases, rates, tables
from popsize_accessor.pipeline.report.caveats import caveats
from popsize_accessor.pipeline.report.drawing import Picture
from popsize_accessor.pipeline.report.findings import findings
from popsize_accessor.pipeline.report.key_figures import key_figures
from popsize_accessor.pipeline.report.results import Results
from popsize_accessor.pipeline.report.rounding import listed, number


def title(results: Results) -> str:
    """The given title, or one that says what is counted."""
    settings = results.plan.settings
    if settings.title:
        return naming.plain(settings.title)
    if settings.unit_name != "units":
        return f"Estimated number of {phrases.units(results.plan)}"
    return "Estimated population size"


def _scope(results: Results) -> str:
    tier, parts = results.strata, []
    if tier.time is not None and (dated := tier.period >= 0).any():
        first, last = (
            tier.period == pick for pick in (tier.period[dated].min(), tier.period.max())
        )
        ends = (tier.texts[tier.time][where.argmax()] for where in (first, last))
        parts.append(" to ".join(dict.fromkeys(ends)))
    if tier.others:
        parts.append(f"by {listed([naming.plain(name) for name in tier.others])}")
    names = [source.name for source in results.plan.prepared.sources if source.role == "data"]
    if names and not results.plan.settings.dataset:
        parts.append(f"from {listed(names, 2)}")
    return phrases.capital(", ".join(parts))


@cache
def _template() -> Template:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"number": number, "capital": phrases.capital}
    return templates.get_template("report.html")


def page_bytes(results: Results, pictures: Mapping[str, Picture], alone: bool) -> bytes:
    """Write the page. With ``alone``, it does not refer to files beside it."""
    plan, known = results.plan, results.plan.prepared.denominators
    page = _template().render(
        title=title(results),
        scope=_scope(results),
        results=results,
        plan=plan,
        settings=plan.settings,
        prepared=plan.prepared,
        units=phrases.units(plan),
        interval=phrases.interval(plan),
        key_figures=key_figures(results),
        findings=findings(results),
        caveats=caveats(results),
        pictures=pictures,
        tables=tables,
        glossary=glossary,
        model_text=model_text,
        rates_by=None if known is None else listed([str(n) for n in rates.matched_on(known)]),
        alone=alone,
        version=popsize_accessor.__version__,
    )
    return page.encode(errors="replace")


def about(results: Results) -> list[tuple[str, str]]:
    """The notes that travel with the workbook, since it is often passed on without the page."""
    plan = results.plan
    notes = [
        ("Report", title(results)),
        ("Data", "Synthetic: no row describes anyone real." * plan.prepared.synthetic),
        ("Source", plan.prepared.credit),
        ("Note", plan.settings.note or ""),
        ("Intervals", f"{phrases.interval(plan)}s, in the columns that end in _low and _high."),
        *((one.label, glossary.assumptions(one)) for one in plan.methods + plan.checks),
        *(("Finding", " ".join(statement)) for statement in findings(results)),
        *(("Caveat", " ".join(statement)) for statement in caveats(results)),
    ]
    return [(topic, text) for topic, text in notes if text]
