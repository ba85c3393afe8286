"""The page's tables, as text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from popsize_accessor.pipeline.report import glossary, naming, phrases
from popsize_accessor.pipeline.report.changes import is_comparable
from popsize_accessor.pipeline.report.extent import LONG_TABLE, MOST_SUPPORTING_ROWS, SHORT_TABLE
from popsize_accessor.pipeline.report.plan import ENSEMBLE
from popsize_accessor.pipeline.report.rates import RATE
from popsize_accessor.pipeline.report.results import Results
from popsize_accessor.pipeline.report.rounding import NOTHING, listed, number, p_value, percent
from popsize_accessor.pipeline.report.tier import Tier

#: The kinds of column, which are also their classes in the style sheet.
LABEL, NUMBER, MAIN, RANGE, TEXT = "label", "number", "number main", "number range", "text"


@dataclass
class Table:
    """A table that is built column by column. A supporting one is folded away when long."""

    caption: str
    supporting: bool = False
    columns: list[tuple[str, str, list[str]]] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)

    def add(self, heading: str, kind: str, cells: Iterable[str]) -> None:
        """Add a column."""
        self.columns.append((heading, kind, list(cells)))

    def add_labels(self, tier: Tier, rows: Iterable[int]) -> None:
        """Add the stratum columns."""
        rows = list(rows)
        for name, texts in tier.texts.items():
            self.add(phrases.capital(naming.plain(name)), LABEL, (texts[row] for row in rows))

    def add_shown(self, heading: str, interval: str, cells: Sequence[phrases.Shown]) -> None:
        """Add values, and their intervals beside them."""
        self.add(heading, MAIN, (cell.value for cell in cells))
        self.add(interval, RANGE, (cell.interval for cell in cells))

    def add_notes(self, rows: Iterable[Any]) -> None:
        """Add statuses and cautions if there are any, and explain them below the table."""
        notes = [glossary.notes(row.status, getattr(row, "caution", "")) for row in rows]
        if any(notes):
            self.add("Notes", TEXT, map("; ".join, notes))
        for note in sorted({note for own in notes for note in own}):
            if glossary.meaning(note) != note:
                self.legend[note] = glossary.meaning(note)

    def __len__(self) -> int:
        return len(self.columns[0][2]) if self.columns else 0

    @property
    def rows(self) -> list[list[tuple[str, str]]]:
        """The kind and the text of each cell that is shown."""
        shown = range(min(len(self), MOST_SUPPORTING_ROWS) if self.supporting else len(self))
        return [[(kind, cells[row]) for _, kind, cells in self.columns] for row in shown]

    @property
    def is_folded(self) -> bool:
        """Whether the reader has to ask for it."""
        return self.supporting and len(self) > SHORT_TABLE

    @property
    def is_long(self) -> bool:
        """Whether it scrolls on screen."""
        return len(self) > LONG_TABLE


def _by(tier: Tier) -> str:
    names = [
        phrases.period_noun(tier) if name == tier.time else naming.plain(name) for name in tier.keys
    ]
    return f" by {listed(names)}" if names else ""


def estimates(tier: Tier) -> Table:
    """The headline method's estimates, with the ensemble's interval beside them."""
    plan, rows = tier.plan, list(tier.headline.itertuples())
    what = f"Totals over {listed([naming.plain(name) for name in plan.summed])}"
    table = Table(f"{what + ',' * bool(_by(tier)) if tier.is_total else 'Estimates'}{_by(tier)}")
    table.add_labels(tier, tier.headline.index)
    table.add("Recorded", NUMBER, (number(row.observed) for row in rows))
    table.add_shown("Estimate", phrases.interval(plan), [phrases.size(row) for row in rows])
    if (ensemble := plan.named(ENSEMBLE)) is not None and ensemble is not plan.methods[0]:
        wide = tier.estimates([ensemble.label]).itertuples()
        table.add(
            f"Ensemble {phrases.interval(plan)}", RANGE, (phrases.size(r).interval for r in wide)
        )
    table.add("Share recorded", NUMBER, (percent(row.completeness) for row in rows))
    if RATE in tier.headline:
        table.add_shown("Rate per 100,000", phrases.interval(plan), [phrases.rate(r) for r in rows])
    table.add_notes(rows)
    return table


def changes(tier: Tier) -> Table:
    """Differences and ratios."""
    rows, plan = list(tier.headline_changes.itertuples()), tier.plan
    what = "Changes" if plan.along == tier.time else "Differences"
    table = Table(f"{what} in the {'totals' if tier.is_total else 'estimates'}{_by(tier)}", True)
    if not rows:
        return table

    def reading(row: Any) -> str:
        if is_comparable(tier, row):
            words = {1: "higher", -1: "lower", 0: "within the uncertainty"}
            fragile = " (fragile)" if glossary.weaknesses(row.caution) else ""
            return words[phrases.direction(row) or 0] + fragile
        if row.status != "ok":
            return row.status.replace("_", " ")
        return "no interval" if phrases.direction(row) is None else "not comparable: partly covered"

    table.add_labels(tier, tier.headline_changes.index)
    table.add("Against", TEXT, (tier.texts[plan.along][row.baseline] for row in rows))
    table.add_shown("Difference", phrases.interval(plan), [phrases.difference(r) for r in rows])
    table.add_shown("In per cent", phrases.interval(plan), [phrases.relative(r) for r in rows])
    table.add("Reading", TEXT, map(reading, rows))
    return table


def diagnostics(results: Results) -> Table:
    """The counts that the estimates rest on, and the two tests."""
    tier, frame = results.strata, results.diagnostics
    table = Table(f"Diagnostics{_by(tier)}", supporting=True)
    table.add_labels(tier, frame.index)
    for heading, name in {"Recorded": "observed", "Once": "f1", "Twice": "f2"}.items():
        table.add(heading, NUMBER, map(number, frame[name]))
    table.add("Unequal chances, p", NUMBER, map(p_value, frame["heterogeneity_p"]))
    table.add("Too many once, p", NUMBER, map(p_value, frame["one_inflation_p"]))
    table.add_notes(frame.itertuples())
    return table


def readings(results: Results) -> Table:
    """What the diagnostics suggest, with the strata that share each reading."""
    tier, table = results.strata, Table("What the counts suggest")
    frame = results.diagnostics[~tier.masked]
    groups = sorted(frame.groupby("reading").groups.items(), key=lambda item: -len(item[1]))
    table.add("Reading", TEXT, (text for text, _ in groups))
    if tier.keys.shape[1]:
        table.add(f"{phrases.noun(tier).title()}s", NUMBER, (number(len(r)) for _, r in groups))
        table.add("Which", TEXT, (listed([tier.name(i) for i in rows], 3) for _, rows in groups))
    return table


def fit(results: Results) -> Table:
    """How well each fitted model matches the counts."""
    table, frame = Table("Goodness of fit", supporting=True), results.fit
    if frame is not None:
        titles = {method.label: glossary.title(method) for method in results.plan.methods}
        table.add_labels(results.strata, frame.index)
        table.add("Method", LABEL, frame["method"].map(titles))
        for heading, name in {"AIC": "aic", "χ²": "chi2"}.items():
            table.add(
                heading, NUMBER, (NOTHING if np.isnan(v) else f"{v:,.1f}" for v in frame[name])
            )
        table.add("Degrees of freedom", NUMBER, map(number, frame["df"]))
        table.add("p", NUMBER, map(p_value, frame["p_value"]))
        table.add_notes(frame.itertuples())
    return table


def agreement(results: Results) -> Table:
    """Each method against the headline, over all strata."""
    plan, tier = results.plan, results.strata
    methods, what = plan.methods + plan.checks, phrases.noun(tier)
    table = Table(f"Each method against the headline method, over all {what}s")
    if len(tier.keys) < 2 or tier.masked.all():
        return table
    frames = [tier.estimates([method.label]) for method in methods]
    ratios = [(frame["estimate"] / tier.headline["estimate"]).dropna() for frame in frames]

    def times(ratio: float) -> str:
        return NOTHING if np.isnan(ratio) else f"{ratio:,.2f}" if ratio < 10 else f"{ratio:,.0f}"

    table.add("Method", LABEL, map(glossary.title, methods))
    table.add(
        f"{what.title()}s with an estimate",
        NUMBER,
        (f"{(f['status'] == 'ok').sum():,} of {(~tier.masked).sum():,}" for f in frames),
    )
    table.add("Median ratio", MAIN, (times(r.median() if len(r) else np.nan) for r in ratios))
    table.add("Lowest", NUMBER, (times(ratio.min()) for ratio in ratios))
    table.add("Highest", NUMBER, (times(ratio.max()) for ratio in ratios))
    return table


def by_method(tier: Tier) -> Table:
    """Every method's estimate."""
    methods = tier.plan.methods + tier.plan.checks
    frame = tier.estimates([method.label for method in methods])
    rows, titles = list(frame.itertuples()), {m.label: glossary.title(m) for m in methods}
    table = Table(f"{'Totals' if tier.is_total else 'Estimates'} by every method", supporting=True)
    table.add_labels(tier, frame.index)
    table.add("Method", LABEL, frame["method"].map(titles))
    table.add_shown("Estimate", phrases.interval(tier.plan), [phrases.size(row) for row in rows])
    table.add_notes(rows)
    return table


def accounting(results: Results) -> Table:
    """Where the rows of the input went."""
    table, rows = Table("What became of the rows"), results.rows
    if rows is not None:
        small = f"fewer than {number(results.plan.settings.suppress_below)}"
        lines = [("Read", rows.read, "withheld")]
        lines += [(f"Left out: {why}", amount, small) for why, amount in rows.left_out.items()]
        lines += [("Used", rows.used, "withheld")]
        table.add("Rows", LABEL, (naming.plain(text) for text, _, _ in lines))
        table.add("Number", NUMBER, (other if n is None else number(n) for _, n, other in lines))
        if whole := rows.read:
            table.add("Share", NUMBER, (percent((n or 0) / whole) for _, n, _ in lines))
        else:
            table.legend["withheld"] = "a suppressed number could be worked out from it"
    return table
