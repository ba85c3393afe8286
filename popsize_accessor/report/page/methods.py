"""The section on methods: who was counted, what is assumed, and how the intervals were made."""

from collections.abc import Iterator, Mapping
from typing import Any

from popsize_accessor.errors import as_tuple
from popsize_accessor.report.page import glossary, phrases
from popsize_accessor.report.page.content import Block, Heading, Paragraph, Statement, Statements
from popsize_accessor.report.plan import ReportPlan
from popsize_accessor.report.results import Results
from popsize_accessor.report.rounding import counted, number
from popsize_accessor.report.row_labels import spoken
from popsize_accessor.values import stratum_labels

_MOST_LABELS = 20
_ONE_STRATUM = {
    "first": "the group of its first record",
    "last": "the group of its last record",
    "most": "the group in which it has the most records",
}


def section(results: Results) -> Iterator[Block]:
    """The whole section."""
    plan = results.plan
    if rules := list(case_definition(plan.rows, plan.time is not None)):
        yield Heading("Case definition")
        yield Statements(rules)
        if results.rows and results.rows.left_out:
            yield Paragraph("The section on data quality counts the rows that were left out.")
    yield Heading("Assumptions")
    clue = "on each combination of lists" if plan.lists else "recorded once, twice, and so on"
    yield Paragraph(
        f"The records show how many {plan.unit_name} were {clue}. Each method extends that pattern "
        "to those who were never recorded. No data can confirm that step, and every method "
        "assumes that:"
    )
    yield Statements(list(_assumptions(plan)))
    yield Heading("Methods")
    if plan.shown.table.is_incidence:
        yield Paragraph(
            f"The {plan.unit_name} count once for each occasion, such as a sample or a visit, on "
            "which they were recorded. Methods that have a form for a fixed number of occasions "
            "are used in that form, with each group's own number."
        )
    headline = "range" if phrases.is_ranged(plan) else "headline"
    roles = {plan.conventional: "conventional estimate", plan.headline: headline}
    defined = set()
    for method in phrases.methods(plan):
        role = f"It gives the {roles[method]}. " if method in roles else ""
        yield Paragraph(role + glossary.assumptions(method), lead=f"{glossary.title(method)}.")
        formula = " ".join(glossary.definition(method)).strip() * (method.name not in defined)
        defined.add(method.name)
        yield Paragraph(f"{method.label}: {formula}" if formula else method.label, "small")
    yield Heading("Intervals")
    yield Paragraph(_intervals(plan))
    yield Paragraph(
        "In the formulas, f1 and f2 are the numbers recorded once and twice, n is the number "
        "recorded, f0 the number missed, and N = n + f0.",
        "small",
    )


def case_definition(keys: Mapping[str, Any], has_periods: bool) -> Iterator[Statement]:
    """Put the keys of preparation into words, in the order in which they apply.

    Examples
    --------
    >>> print(*next(case_definition({"keep": {"drug": ["heroin", "methadone"]}}, True)))
    Records that count. Only those whose drug is heroin or methadone.
    """
    period = "a period" if has_periods else "the time covered"
    if names := keys.get("columns"):
        read = [f"{new} is read from {_either(old)}" for new, old in names.items()]
        yield Statement("Columns.", f"In the exports, {'; '.join(read)}.")
    for column, labels in (keys.get("recode") or {}).items():
        joined = [f"{_either(old)} counts as {new}" for new, old in labels.items()]
        joined = joined or ["some identifiers are joined"]
        more = "; and so on" * (len(joined) > _MOST_LABELS)
        yield Statement("Labels.", f"In {column}, {'; '.join(joined[:_MOST_LABELS])}{more}.")
    if keys.get("drop_duplicates"):
        yield Statement("Duplicates.", "Rows that are exactly alike count once.")
    if kept := keys.get("keep"):
        whose = [f"whose {column} is {_either(labels)}" for column, labels in kept.items()]
        yield Statement("Records that count.", f"Only those {', and '.join(whose)}.")
    if (days := keys.get("episode_days")) is not None:
        within = f"within {counted(days, 'day')} of" if days else "on the same day as"
        yield Statement(
            "Episodes.",
            f"A record {within} the last one of the same individual continues an episode. Episodes "
            "are counted in place of records, each with the period and labels of its first record.",
        )
    for name, band in (keys.get("bands") or {}).items():
        source = band.get("column") or f"age in whole years at the first record in {period}"
        edges = phrases.columns([f"{edge:g}" for edge in band["edges"]], _MOST_LABELS)
        yield Statement(
            f"{phrases.capital(spoken(name))}.",
            f"The bands go by {source}, and a new one starts at {edges}. Where the value is not "
            "known, that is a group of its own.",
        )
    if rule := keys.get("one_stratum"):
        yield Statement(
            "One group each.",
            f"Within {period}, an individual belongs to {_ONE_STRATUM[rule]}, with all its "
            "records. A tie goes to the label that sorts first.",
        )


def _either(labels: Any) -> str:
    # Labels of the unit column are withheld.
    *first, last = map(stratum_labels.plain, as_tuple(labels) or ["one of a list"])
    if len(first) > _MOST_LABELS:
        first, last = first[:_MOST_LABELS], f"one of {len(first) + 1 - _MOST_LABELS:,} others"
    return " or ".join(filter(None, [", ".join(first), last]))


def _assumptions(plan: ReportPlan) -> Iterator[Statement]:
    yield Statement(
        "The population is closed.",
        f"It is the same throughout {'the time covered' if plan.time is None else 'each period'}. "
        "With arrivals and departures, the estimate is nearer to all who were ever present than "
        "to the number at any one time.",
    )
    apart = ", apart from the share that was allowed for" * bool(plan.options.unlinked)
    yield Statement(
        f"Records are linked correctly{apart}.",
        "One individual under two identifiers raises the estimate; two under one identifier lower "
        "it.",
    )
    if plan.lists:
        yield Statement(
            "The lists do not all depend on each other at once.",
            "The overlaps cannot show such a dependence. If being on some lists makes the rest "
            "more likely than the model allows, the estimate is too low; if less likely, too high.",
        )
    else:
        yield Statement(
            "Records are independent.",
            "If being recorded makes another record more likely, the estimate is too low; if less "
            "likely, too high.",
        )
    yield Statement(
        "All can be recorded.",
        "Any who could never enter the records are not part of the estimate.",
    )


def _intervals(plan: ReportPlan) -> str:
    how = plan.uncertainty
    made = {
        "bootstrap": f"come from {number(how.replicates)} bootstrap samples with seed {how.seed}",
        "profile": "come from the profile likelihood",
    }
    text = f"The {phrases.level(plan)}s {made.get(how.interval, 'are calculated by formula')}"
    text += "; methods that are shown only for comparison keep their own" * (how.interval in made)
    text += ". They allow for chance, and not for a wrong assumption. "
    for method in phrases.methods(plan):
        if more := glossary.beyond_chance(method):
            text += f"{glossary.title(method)}: {more[0].lower()}{more[1:]} "
    text += "A change is called one only when its interval lies wholly on one side of zero. "
    if plan.headline.name == "calibrated":
        return text + (
            "Periods and groups share the error of the calibration, so it does not average away in "
            "a total, and it mostly cancels in a comparison."
        )
    return text + "That interval takes the two estimates to be sampled independently."
