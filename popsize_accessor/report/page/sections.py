"""The sections of a report, in order, with the words that explain their figures and tables."""

from collections.abc import Iterator
from importlib.metadata import version

import numpy as np

from popsize_accessor.report.page import (
    caveats,
    covariates,
    figures,
    glossary,
    methods,
    phrases,
    revisions,
    tables,
)
from popsize_accessor.report.page.content import (
    Block,
    Document,
    KeyFigures,
    Paragraph,
    Picture,
    Section,
    Statements,
)
from popsize_accessor.report.page.findings import findings
from popsize_accessor.report.page.key_figures import key_figures
from popsize_accessor.report.results import Results
from popsize_accessor.report.rounding import counted, listed
from popsize_accessor.values import stratum_labels

Pictures = dict[str, Picture]
Blocks = Iterator[Block | None]
_MANY_TESTS = 10
_MOST_SOURCES = 12


def compose(results: Results, alone: bool = False, draw: bool = True) -> Document:
    """Put the report into words, tables and figures. With ``alone``, it names no other file."""
    pictures = figures.draw(results) if draw else {}
    spread = "Spread across models" if results.plan.lists else "Agreement between methods"
    over_time = "trend" in pictures or "trend_by_group" in pictures
    parts = [
        ("findings", "Findings", "Findings", _findings(results)),
        ("trend", "Trend", "Trend", _trend(results, pictures) if over_time else []),
        ("estimates", "Estimates", "Estimates", _estimates(results, pictures, over_time)),
        (
            "model",
            "Covariate model",
            "Covariate model",
            covariates.section(results, pictures),
        ),
        ("revisions", "Revisions", "Revisions", revisions.section(results)),
        ("overlaps", "Overlap", "Overlap between the lists", _overlaps(results, pictures)),
        ("ratios", "Ratio plots", "Ratio plots", _ratios(results, pictures)),
        ("diagnostics", "Diagnostics", "Diagnostics", _diagnostics(results)),
        ("agreement", spread.split()[0], spread, _agreement(results, pictures)),
        ("quality", "Data quality", "Data quality", _quality(results)),
        ("methods", "Methods", "Methods and assumptions", methods.section(results)),
    ]
    # An empty table is false, like a figure that was not drawn.
    sections = [Section(a, b, title, list(filter(None, blocks))) for a, b, title, blocks in parts]
    preface = [Paragraph(note)] if (note := results.plan.options.note) else []
    if results.synthetic:
        text = "No figure here describes a real population."
        preface.insert(0, Paragraph(text, "notice", "Synthetic data."))
    footer = [Paragraph(line, "small") for line in _footer(results, alone)]
    sections = [section for section in sections if section.blocks]
    return Document(_title(results), _scope(results), preface, sections, footer, pictures)


def about(results: Results) -> list[tuple[str, str]]:
    """The notes that travel with the workbook, since it is often passed on without the page."""
    plan = results.plan
    notes = [
        ("Report", _title(results)),
        ("Data", "Synthetic: no row describes anyone real." * results.synthetic),
        ("Source", results.credit),
        ("Note", plan.options.note or ""),
        ("Intervals", f"{phrases.level(plan)}s, in the columns that end in _low and _high."),
        *((one.label, glossary.assumptions(one)) for one in phrases.methods(plan)),
        *(("Finding", " ".join(statement)) for statement in findings(results)),
        *(("Caveat", " ".join(statement)) for statement in caveats.caveats(results)),
    ]
    return [(topic, text) for topic, text in notes if text]


def _title(results: Results) -> str:
    plan = results.plan
    if plan.options.title:
        return stratum_labels.plain(plan.options.title)
    is_named = plan.unit_name != "units"
    return f"Estimated number of {plan.unit_name}" if is_named else "Estimated population size"


def _scope(results: Results) -> str:
    estimated, parts = results.strata, []
    if estimated.time is not None and (dated := estimated.period >= 0).any():
        ends = (
            (estimated.period == estimated.period[dated].min()).argmax(),
            estimated.period.argmax(),
        )
        parts.append(
            " to ".join(dict.fromkeys(estimated.texts[estimated.time][row] for row in ends))
        )
    if estimated.others:
        parts.append(f"by {phrases.columns(estimated.others)}")
    names = [source.name for source in results.sources if source.role == "data"]
    if names and not (results.synthetic or results.credit):
        parts.append(f"from {listed(names) if len(names) < 3 else counted(len(names), 'file')}")
    return phrases.capital(", ".join(parts))


def _findings(results: Results) -> Blocks:
    if numbers := key_figures(results):
        yield KeyFigures(numbers)
    yield Statements([*findings(results), *revisions.findings(results)])
    if warnings := caveats.caveats(results):
        yield Statements(warnings, "Before you quote these figures")


def _trend(results: Results, pictures: Pictures) -> Blocks:
    plan = results.plan
    first, *rest = (pictures[name] for name in ("trend", "trend_by_group") if name in pictures)
    yield first
    text = "Each period is estimated from its own records"
    text += ", with help from similar groups" * (plan.headline.pools_within is not None)
    text += f". A change in how {plan.unit_name} are recorded can move the estimate, even when "
    text += "their number stays the same."
    if phrases.is_ranged(plan):
        text += " Much of the doubt is the same in every period, so a change can be clear although "
        text += "the two ranges overlap."
    yield Paragraph(text)
    yield from rest
    if plan.along == plan.time:
        yield from map(tables.changes, results.estimate_tables)


def _estimates(results: Results, pictures: Pictures, over_time: bool) -> Blocks:
    plan = results.plan
    text = f"“Recorded” counts different {plan.unit_name}, not records. "
    if phrases.is_ranged(plan):
        text += f"The {phrases.interval(plan)} is for the true number, which includes those who "
        text += f"were missed. The conventional estimate is Chao’s, and {phrases.tendency(plan)}. "
    else:
        text += f"The method is: {glossary.title(plan.headline)}. "
    text += "Estimates are rounded to the precision that the data support."
    if results.totals:
        text += " Neither they nor their limits need add up to those of the totals."
    if results.rates_by is not None:
        each = f" for each {phrases.columns(results.rates_by)}" * bool(results.rates_by)
        text += f" Rates use the populations supplied{each}, which are taken as exact."
        text += " A total uses those of the groups that have records." * bool(results.totals)
    yield Paragraph(text)
    yield pictures.get("estimates")
    yield from map(tables.estimates, results.estimate_tables)
    if plan.along != plan.time or not over_time:
        yield from map(tables.changes, results.estimate_tables)


def _overlaps(results: Results, pictures: Pictures) -> Blocks:
    plan = results.plan
    if not plan.lists:
        return
    yield Paragraph(
        f"The lists are {phrases.columns(plan.lists, len(plan.lists))}. The more they overlap, "
        f"the fewer {plan.unit_name} they are likely to have missed. But lists also overlap when "
        "one refers to another, and the models differ in how they allow for that."
    )
    if withheld := [results.strata.name(int(row)) for row in np.flatnonzero(plan.withheld)]:
        where = f" for {listed(withheld)}" * bool(plan.columns)
        yield Paragraph(
            f"The overlaps and the further models are withheld{where}, since a number below "
            f"{plan.options.suppress_below:,} could be read or worked out from them."
        )
    yield from (pictures.get("overlaps"), tables.overlaps(results))


def _ratios(results: Results, pictures: Pictures) -> Blocks:
    units = results.plan.unit_name
    if results.plan.lists:
        return
    if "ratios" not in pictures:
        yield Paragraph(
            f"There is nothing to draw: a ratio needs {units} at two neighbouring low counts, such "
            "as once and twice."
        )
        return
    yield Paragraph(
        "Each point compares the number recorded x\u00a0+\u00a01 times with the number recorded x "
        f"times. Level points mean that all {units} have much the same chance of being recorded. "
        "Rising points mean that they differ, and a low first point that unexpectedly many were "
        "recorded only once."
    )
    yield pictures["ratios"]


def _diagnostics(results: Results) -> Blocks:
    if found := caveats.turnover(results):
        also = "Records that come in bursts can look the same as a short stay."
        yield Paragraph(f"{found.text} {also}", lead=found.lead)
    if results.plan.lists:
        # The tests on repeat counts take the lists to be alike, which they seldom are.
        if fit := tables.fit(results):
            yield Paragraph("A p-value below 0.05 means that a model does not match the overlaps.")
            yield fit
        return
    many = len(results.strata.keys) >= _MANY_TESTS
    yield Paragraph(
        "Two tests check the counts: whether the chances of being recorded are unequal, and "
        "whether too many appear only once. A p-value below 0.05 is a sign of either. "
        + "Among many tests, about one in twenty gives that sign by chance. " * many
        + "A test that finds nothing does not prove an assumption."
    )
    yield from (tables.readings(results), tables.diagnostics(results), tables.fit(results))


def _agreement(results: Results, pictures: Pictures) -> Blocks:
    yield Paragraph(
        f"The methods differ in what they assume about the {results.plan.unit_name} that were "
        "never recorded. Where they disagree by more than their intervals, the assumptions matter "
        "more than chance. Agreement is no proof, since all of them use the same records."
    )
    yield _spread(results) if results.plan.lists else _ensemble(results)
    yield from (pictures.get("agreement"), tables.agreement(results))
    yield from map(tables.by_method, results.estimate_tables)


def _spread(results: Results) -> Paragraph | None:
    """The lowest and the highest model, for the row that the figure shows."""
    estimated, labels = results.top, [method.label for method in phrases.methods(results.plan)]
    rows = estimated.estimates(labels).loc[results.foremost(estimated)[:1]]
    if len(rows := rows[rows["status"] == "ok"]) < 2:
        return None
    least, *_, most = rows.sort_values("estimate").itertuples()
    return Paragraph(
        f"The estimates{estimated.where(least.Index)} run from {phrases.size(least).value} to "
        f"{phrases.size(most).value}. Models that fit the overlaps equally well can differ widely, "
        "so the interval of any single one is too narrow."
    )


def _ensemble(results: Results) -> Paragraph | None:
    """For the total, or if the ensemble has none, for the largest group that it can estimate."""
    plan = results.plan
    ensemble = next((one for one in phrases.methods(plan) if one.name == "ensemble"), None)
    for estimated in results.estimate_tables if ensemble else ():
        assert ensemble is not None
        rows = estimated.estimates([ensemble.label]).loc[results.foremost_current(estimated)]
        for row in rows[rows["status"] == "ok"].itertuples():
            return Paragraph(
                f"An ensemble of many models gives a {phrases.level(plan)} of "
                f"{phrases.size(row).interval}{estimated.where(row.Index)}. "
                "Chao’s interval allows for "
                "chance alone, while the ensemble’s also allows for not knowing which model is "
                "right. It can start lower, as some of its models allow for records that fail to "
                "link. In real populations of known size, it has missed the truth more often than "
                "the calibrated range."
            )
    return None


def _quality(results: Results) -> Blocks:
    yield from (tables.accounting(results), tables.quality(results))
    if results.rows is None:
        yield Paragraph(
            "This report was made from data that were already counted. Their rows were not checked "
            "for duplicates, placeholder identifiers or partly covered periods."
        )
    elif results.quality:
        units = "things" if results.plan.unit_name == "units" else results.plan.unit_name
        yield Paragraph(
            f"A “unit” is one of the {units} counted, and a “stratum” is a period or group with "
            "its own estimate.",
            "small",
        )
    elif results.has_identifiers:
        yield Paragraph(
            "The automatic checks on rows and identifiers found nothing to report. They cannot "
            "tell whether one identifier always means one individual."
        )
    else:
        yield Paragraph(
            "The data hold counts and no identifiers, so duplicates and failed links between "
            "records could not be checked."
        )


def _footer(results: Results, alone: bool) -> Iterator[str]:
    if results.credit:
        yield f"Source: {results.credit.rstrip('.')}."
    for source in results.sources[:_MOST_SOURCES]:
        line = f"{phrases.capital(source.role)}: {source.name}"
        line += f" ({source.read_as})" * bool(source.read_as)
        yield line + (f", SHA-256 {source.sha256[:16]}…" if source.sha256 else "")
    if len(results.sources) > _MOST_SOURCES:
        yield f"There are {len(results.sources):,} input files in all."
    others = " The full results are in results.xlsx and the CSV files beside it; manifest.json has "
    others += "the settings and versions."
    yield f"Made with popsize-accessor {version('popsize-accessor')}.{others * (not alone)}"
