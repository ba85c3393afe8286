"""Methods, statuses and cautions in the words of the page."""

import inspect
import re
from typing import Any, NamedTuple

from popsize_accessor.accessors.baselines import DIFFERENT_PARTS
from popsize_accessor.estimators.base import Estimator
from popsize_accessor.estimators.cautions import ALIKE, FILTERED, OCCASIONS_IGNORED
from popsize_accessor.estimators.likelihood.engine import CUTOFF_BIAS
from popsize_accessor.lists.usual_models import models_for
from popsize_accessor.report.published import PARTIAL
from popsize_accessor.report.suppression import ROUNDED, SUPPRESSED


class Words(NamedTuple):
    """A method's name and what it assumes."""

    title: str
    assumes: str


_SAME_CHANCE = "All have the same chance of being recorded; if not, it is too low."
_BOUND = (
    "The chance of being recorded may differ in any way. It is on target when all have the same "
    "chance, and too low otherwise. It is too high if too many appear only once."
)
_RARE = "Those never recorded resemble those recorded once or twice."
_GAMMA = "The rates of being recorded follow a gamma distribution."
_METHODS = {
    "calibrated": Words(
        "Calibrated",
        "Chao’s figure falls short here about as far as it did in real populations of known size. "
        "Most of those are surveys and cohorts, and few are hidden populations. Its range is worth "
        "more than its central figure, which runs high when all have much the same chance of "
        "being recorded, when much of a fixed collection was examined, or when records fail to "
        "link.",
    ),
    "chao": Words("Chao’s lower bound", _BOUND),
    "chao_bc": Words("Chao’s lower bound, bias-corrected", _BOUND),
    "ichao": Words("Improved Chao bound", _BOUND),
    "chao_pooled": Words(
        "Chao’s lower bound, pooled",
        "Groups have similar rates of being recorded again, so small groups can borrow from the "
        "rest. It is too low if the chance of being recorded differs within a group.",
    ),
    "chao_one_inflated": Words(
        "Chao’s bound without singletons",
        "Those recorded only once are set aside, so records that failed to link do not inflate "
        "it. It is less precise, and lower still when chances differ.",
    ),
    "zelterman": Words("Zelterman", f"{_RARE} It is too high when many are recorded very often."),
    "zelterman_modified": Words("Zelterman, modified", _RARE),
    "zelterman_censored": Words("Zelterman, censored", "The rate of being recorded is low."),
    "chao_bunge": Words("Chao–Bunge", _GAMMA),
    "ratio_regression": Words("Ratio regression", "The ratio plot’s line continues to zero."),
    "poisson": Words("Poisson", _SAME_CHANCE),
    "binomial": Words("Binomial", f"There is a fixed number of occasions. {_SAME_CHANCE}"),
    "geometric": Words("Geometric", "The rates of being recorded are exponentially distributed."),
    "negative_binomial": Words("Negative binomial", _GAMMA),
    "poisson_mixture": Words("Poisson mixture", "There are a few classes, each with its own rate."),
    "turing": Words("Good–Turing", _SAME_CHANCE),
    "ace": Words("Coverage estimator (ACE)", "Chances differ only moderately."),
    "jackknife": Words("Jackknife", "Most were recorded; if not, it is far too low."),
    "ensemble": Words(
        "Ensemble",
        "One of many models of unequal chances, with or without too many singletons, is near the "
        "truth, and each counts by how well it fits. No sizeable part of the population is all "
        "but impossible to record.",
    ),
    "chapman": Words("Chapman", "Being on one list does not change the chance of the other."),
    "sample_coverage": Words(
        "Sample coverage", "The lists overlap enough to show how each pair depends on each other."
    ),
    "loglinear": Words(
        "Log-linear", "The lists depend on each other only in the ways that the model allows."
    ),
}
_LOG_LINEAR = {
    "average": "Pairs of lists may depend on each other, and some may be easier to record than "
    "others. Models of that count by how well they fit.",
    "independence": "Being on one list does not change the chance of being on another.",
    "stepwise": "Only the pairs of lists that a test picks out depend on each other.",
    "Mth_chao": "Some are easier to record than others, in any way. It tends to be too low.",
    "Mth_darroch": "The ease of being recorded follows a normal distribution.",
}
_BEYOND_CHANCE = {
    "calibrated": "how wrong such estimates have been in populations of known size",
    "ensemble": "not knowing which of many models is right",
    "loglinear": "not knowing which of many models is right",
}
_LOWER_BOUNDS = {"chao", "chao_bc", "ichao", "chao_pooled", "chao_one_inflated"}

_WIDE, _OWN_INTERVAL = "wide interval", "own interval, not profiled"
_NOTES = {
    SUPPRESSED: "withheld, because the group is small or a small group could be worked out from it",
    ROUNDED: "the exact figure would reveal something about a suppressed group",
    PARTIAL: "the records cover only part of the period, so it is not comparable with the others",
    DIFFERENT_PARTS: "one of the two totals has groups in which the other has no records",
    ALIKE: "the range holds, but the true number is probably in its lower part",
    FILTERED: "far fewer were recorded only once than the other counts imply",
    CUTOFF_BIAS: "setting the highest counts aside makes the estimate too high",
    "f4 taken as 1": "none were recorded exactly four times, so the formula takes one",
    OCCASIONS_IGNORED: "there were few occasions to be recorded on, so the method runs high",
    "too few singletons": "fewer were recorded only once than were taken to have failed to link",
    "too few occasions": "there were too few occasions to be recorded on",
    "empty": "none were recorded",
    "no singletons": "none were recorded exactly once, which is the only sign of any being missed",
    "no doubletons": "none were recorded exactly twice",
    "no tripletons": "none were recorded exactly three times",
    "too few counts": "the method needs a wider range of counts",
    "censored": "the method needs exact counts where the data group the highest together",
    "boundary": "the model has no finite best fit",
    "not converged": "the search for the best fit did not settle",
    "below observed": "the formula gives fewer than were recorded",
    "implausible": "the formula gives a size that cannot be believed",
    "count above occasions": "a count exceeds the number of occasions",
    "failed part": "a group in the total has no estimate",
    "failed baseline": "there is no estimate to compare with",
    "no baseline": "the group has no records at the baseline",
    "missing level": "the records lack the label that is compared",
    "separation": "one level of a covariate has too few repeat records to fit the model",
    "rank deficient": "two terms of the model cannot be told apart",
    "missing covariate": "every record lacks a covariate of the model",
    "no overlap": "nobody is on more than one list",
    "too few lists": "too few of the lists have anyone on them",
    "too many lists": "the method cannot use so many lists",
    "no maximum": "too many combinations of lists are empty for the model to have a best fit",
    "not identifiable": "the combinations of lists that occur cannot tell the model’s terms apart",
    "empty list left out": "one list has nobody, so the estimate rests on the others",
    "lists share nobody": "two lists have nobody in common",
    "low coverage": "the lists overlap too little for this method to be stable",
    _OWN_INTERVAL: "an average over models has no single likelihood to profile",
    "bias of small parts adds up": "the method runs high in small groups, and there are many",
    "analytic error unreliable": "the interval may be too narrow or too wide",
    "few doubletons": "few were recorded exactly twice, and the estimate depends on them",
    "few tripletons": "few were recorded exactly three times, and the estimate depends on them",
    "few recaptures": "few were recorded more than once",
    _WIDE: "the upper limit is many times the lower",
    "one-sided interval": "the method finds none missed, so only the upper limit is informative",
    "no analytic interval": "no interval can be calculated",
    "below Chao's bound": "the estimate is below Chao’s lower bound, so it is probably too low",
    "poor fit": "the model does not match the counts",
    "upper limit unbounded": "the data set no upper limit",
    "replicates without an estimate": "some bootstrap samples gave no estimate",
    "too few replicates": "there are too few bootstrap samples for reliable limits",
    "too few strata to pool": "there are too few groups to learn how alike they are",
    "no doubletons to pool": "in no group were any recorded exactly twice",
    "relies on one-inflation": "most of the weight is on models in which too many appear only once",
    "rests on few units": "a handful of records account for much of the estimate",
    "rows with missing covariates left out": "those with a missing covariate are not counted",
    "reduces to Poisson": "the best fit has equal chances for all",
    "upper limit uncertain": "the fit is close to one with no finite size",
    "fewer ones than expected": "there is no excess of those recorded once to correct for",
    "too few cells for a test": "the counts take too few values to test the fit",
    "nothing added for an empty part": "a group in which none were recorded adds nothing",
}
_IN_A_PART = " in a part"


def title(method: Estimator) -> str:
    """Name a method for readers, with its options."""
    if method.name not in _METHODS:
        return method.label
    if method.reads_overlaps and (usual := (models_for(2) | models_for(3)).get(method)):
        return usual.replace("'", "’")
    options = re.sub(r"=True|'", "", method.label.removeprefix(method.name)).replace("_", "-")
    return f"{_METHODS[method.name].title} {options}".strip()


def assumptions(method: Estimator) -> str:
    """Say what a method assumes."""
    known = _METHODS.get(method.name)
    text = known.assumes if known else "This method was supplied by the analyst."
    if method.name == "loglinear":
        text = _LOG_LINEAR.get(getattr(method, "model", ""), text)
    if (ones := getattr(method, "one_inflated", False)) == "behavioural":
        text += " Some who are recorded once are deterred from coming back."
    elif ones:
        text += " Those recorded only once are left out of the fit, as there may be too many."
    return text


def definition(method: Estimator) -> tuple[str, str]:
    """The formula and the source, from the method's own documentation."""
    if method.name not in _METHODS:
        return "", ""
    paragraphs = [" ".join(part.split()) for part in (inspect.getdoc(method) or "").split("\n\n")]
    source = next((part.partition("Source: ")[2] for part in paragraphs if "Source: " in part), "")
    return paragraphs[0].replace("`", ""), source


def is_lower_bound(method: Estimator) -> bool:
    """Whether the method aims at a floor, whatever the differences between units."""
    return method.name in _LOWER_BOUNDS and getattr(method, "kernel", "") != "geometric"


def figure(method: Estimator) -> str:
    """What a method's figure is called."""
    return "Lower bound" if is_lower_bound(method) else "Estimate"


def allows_for_ones(method: Estimator) -> bool:
    """Whether too many singletons leave the method unharmed."""
    named = method.name in ("ensemble", "chao_one_inflated")
    return named or getattr(method, "one_inflated", False) is True


def beyond_chance(method: Estimator) -> str:
    """Say what the method's interval allows for besides chance, if anything."""
    if method.name not in _BEYOND_CHANCE or getattr(method, "model", "average") != "average":
        return ""
    return f"The interval allows for chance, and for {_BEYOND_CHANCE[method.name]}."


def notes(row: Any) -> list[str]:
    """The status of a row without an estimate, or else its cautions."""
    if row.status != "ok":
        return [row.status.replace("_", " ")]
    # A calibrated range is wide by its nature, and shows it. That makes it no less sound.
    known = ("", _WIDE) if getattr(row, "method", "").startswith("calibrated") else ("",)
    cautions = getattr(row, "caution", "").split("; ")
    return [note for note in cautions if note.removesuffix(_IN_A_PART) not in known]


def weaknesses(row: Any) -> list[str]:
    """The cautions that make an estimate fragile."""
    harmless = (ROUNDED, PARTIAL, DIFFERENT_PARTS, ALIKE, _OWN_INTERVAL)
    cautions = notes(row) if row.status == "ok" else []
    return [note for note in cautions if note.removesuffix(_IN_A_PART) not in harmless]


def reason(status: str) -> str:
    """Explain why there is no estimate."""
    return meaning(status.replace("_", " "))


def meaning(note: str) -> str:
    """Explain a status or a caution; an unknown one has to speak for itself."""
    if note.endswith(_IN_A_PART):
        return f"in one group or several, {meaning(note.removesuffix(_IN_A_PART))}"
    return _NOTES.get(note, note)
