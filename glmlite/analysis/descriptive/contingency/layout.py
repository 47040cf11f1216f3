"""The two layouts of a cross-tabulation: a line for every number, or for every exposure."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from glmlite.analysis.descriptive.contingency.reading import Crossing
from glmlite.base.errors import listed
from glmlite.output.building import NOT_ESTIMABLE, Field, Record, confidence, label, with_interval
from glmlite.output.items import Cell, Number

SMALL_EXPECTED = 5
_NAMES = {
    "risk_difference": "Risk difference, percentage points",
    "risk_ratio": "Risk ratio",
    "odds_ratio": "Odds ratio",
    "exact_odds_ratio": "Odds ratio, exact",
    "chi_square": "Pearson's chi-square",
    "fisher": "Fisher's exact test",
    "mh_risk_ratio": "Mantel-Haenszel risk ratio",
    "mh_odds_ratio": "Mantel-Haenszel odds ratio",
    "conditional_odds_ratio": "Conditional odds ratio",
    "breslow_day": "Breslow-Day test of homogeneity",
    "mh_chi_square": "Mantel-Haenszel chi-square",
    "mcnemar": "McNemar's chi-square",
    "mcnemar_exact": "McNemar's exact test",
}
_LIMITS = ("ci_low", "ci_high")
_CRUDE_TESTS = ("chi_square", "fisher")
_ADJUSTED_TESTS = ("mh_chi_square", "mcnemar", "mcnemar_exact")
_ADJUSTED = ("mh_risk_ratio", "mh_odds_ratio", "conditional_odds_ratio", "breslow_day")
Layout = tuple[list[Record], list[Field]]


@dataclass(frozen=True, eq=False)
class Block:
    """A term's counts and its numbers."""

    crossing: Crossing
    records: Sequence[Record]

    @property
    def name(self) -> str:
        return self.crossing.cohort.heading

    @property
    def stratified(self) -> bool:
        return bool(self.crossing.cohort.info.strata)

    def versus(self, place: int) -> str:
        cohort = self.crossing.cohort
        return f"{cohort.labels[place]} vs {cohort.labels[cohort.reference]}"

    def find(self, measure: str, place: int | None = None) -> Record:
        """The first record of this measure over all the strata; empty if there is none."""
        own = (r for r in self.records if r["measure"] == measure and "_stratum" not in r)
        return next((r for r in own if place in (None, r["_place"])), {})

    @property
    def sparse(self) -> bool:
        """Whether Pearson's test has an expected count that is too small for it."""
        return bool(self.find("chi_square").get("_expected", np.inf) < SMALL_EXPECTED)

    @property
    def in_brief(self) -> list[Record]:
        """The ratios that a line for each exposure shows."""
        measures = ["mh_" * self.stratified + name for name in ("risk_ratio", "odds_ratio")]
        return [record for record in self.records if record["measure"] in measures]

    @property
    def test(self) -> Record:
        """The one test that a line shows."""
        if self.stratified:
            return self.find("mcnemar_exact") or self.find("mh_chi_square")
        return (self.find("fisher") if self.sparse else {}) or self.find("chi_square")


def title(blocks: Sequence[Block]) -> str:
    """Such as `Illness by Ice cream, stratified by Sex`."""
    info = blocks[0].crossing.cohort.info
    counted = blocks[0].crossing.binary and info.outcome.form == "counts"
    outcome = info.column_label(str(info.outcome.levels[1]) if counted else info.outcome.name)
    by = blocks[0].name if len(blocks) == 1 else "exposure"
    strata = listed(list(map(info.label, info.strata)))
    return outcome + f" by {by}" * bool(by) + f", stratified by {strata}" * bool(strata)


def by_number(blocks: Sequence[Block], alpha: float) -> Layout:
    """Every record on a line of its own."""
    lines: list[Record] = [
        {**record, **_headings(block, record, len(blocks) > 1)}
        for block in blocks
        for record in _with_exact(block)
    ]
    surveyed = blocks[0].crossing.cohort.spec.surveyed
    fields = [label(), Field("Events/N" if blocks[0].crossing.binary else "n/N", _counts)]
    fields += [Field(f"Estimate ({confidence(alpha)} CI)", _estimate)]
    fields += [Field("F" if surveyed else "Chi-square", "statistic", digits=2), Field("df", _df)]
    fields += [Field("p", _p)]
    return lines, fields if any(len(b.crossing.table) > 1 for b in blocks) else fields[:3]


def _with_exact(block: Block) -> Iterator[Record]:
    """The odds ratio that goes with Fisher's test stands under the other, unless it is the same."""
    fisher = block.find("fisher")
    for record in block.records:
        yield record
        crude = record is block.find("odds_ratio")
        if crude and "ci_low" in fisher and any(record[k] != fisher[k] for k in _LIMITS):
            yield {**fisher, "measure": "exact_odds_ratio"}


def _headings(block: Block, record: Record, several: bool) -> dict[str, str]:
    measure, cohort = record["measure"], block.crossing.cohort
    name = "Rao-Scott test" if "df_resid" in record else _NAMES.get(measure, "")
    if measure == "risk":
        own = cohort.name(record["_place"])
        if "_stratum" in record:
            outcome = f": {record['outcome']}" if "outcome" in record else ""
            return {"_group": record["_stratum"], "_label": f"Risk, %, {own}{outcome}"}
        if "outcome" in record:
            return {"_group": f"{own}, %", "_label": str(record["outcome"])}
        return {"_group": "Risk, %", "_label": own}
    if "_stratum" in record:
        many = len(cohort.levels) > 2
        return {
            "_group": record["_stratum"],
            "_label": name + f", {block.versus(record['_place'])}" * many,
        }
    if measure in _CRUDE_TESTS + _ADJUSTED_TESTS:
        group = "Tests" + f" of {block.name}" * several
    else:
        group = block.versus(record["_place"])
    adjusted = measure in _ADJUSTED + _ADJUSTED_TESTS
    basis = (", adjusted" if adjusted else ", crude") * block.stratified
    return {"_group": group + basis, "_label": name}


def _counts(record: Record) -> Cell:
    if record["measure"] != "risk":
        return ""
    return (Number(record["events"], kind="count"), "/", Number(record["n"], kind="count"))


def _estimate(record: Record) -> Cell:
    """Risks are shown as percentages, with enough digits for a rare outcome."""
    if "estimate" not in record or record["measure"] == "fisher":
        return ""
    values = {key: record.get(key, np.nan) for key in ("estimate", "ci_low", "ci_high")}
    if record["measure"] in ("risk", "risk_difference"):
        percentages = {key: 100 * value for key, value in values.items()}
        return with_interval(percentages, _digits(*percentages.values()))
    ratios = dict(
        zip(("ratio", "ratio_low", "ratio_high"), np.exp([*values.values()]), strict=True)
    )
    limit = {np.inf: "∞", -np.inf: "0"}.get(values["estimate"], NOT_ESTIMABLE)
    return with_interval(values | ratios, 2, limit)


def _digits(*percentages: float) -> int:
    largest = np.abs(np.nan_to_num(percentages)).max()
    return int(np.clip(1 - np.floor(np.log10(largest)), 1, 8)) if largest else 1


def _df(record: Record) -> Cell:
    if np.isnan(record.get("statistic", np.nan)):
        return ""
    first, second = (Number(record.get(key, np.nan), 2, "count") for key in ("df", "df_resid"))
    return (first, "; ", second) if "df_resid" in record else first


def _p(record: Record) -> Cell:
    """Only a test shows its p, so that a table has no rival ones."""
    if record["measure"] not in (*_CRUDE_TESTS, *_ADJUSTED_TESTS, "breslow_day"):
        return ""
    return "No test" if np.isnan(p := record.get("p_value", np.nan)) else Number(p, kind="p")


def by_exposure(blocks: Sequence[Block], alpha: float) -> Layout:
    """An outbreak's table: each level beside its reference, with two ratios and one test."""
    cohorts = [block.crossing.cohort for block in blocks]
    orders = {tuple(c.labels[k] for k in c.order) for c in cohorts if c.levels[1:]}
    shared = orders.pop() if len(orders) == 1 and len(next(iter(orders))) == 2 else ()
    lines = [line for block in blocks for line in _lines(block, shared)]
    unexposed, exposed = shared or ("Reference", "Level")
    span, interval = "Events/N (%)", f"({confidence(alpha)} CI)"
    adjusted = "Mantel-Haenszel" * blocks[0].stratified
    return lines, [
        label("Exposure"),
        Field(exposed, _shown("exposed", _share), span=span),
        Field(unexposed, _shown("unexposed", _share), span=span),
        Field(f"Risk ratio {interval}", _shown("risk_ratio", _estimate), span=adjusted),
        Field(f"Odds ratio {interval}", _shown("odds_ratio", _estimate), span=adjusted),
        Field("p", _shown("test", _p)),
    ]


def _lines(block: Block, shared: Sequence[str]) -> Iterator[Record]:
    cohort = block.crossing.cohort
    reference, *others = cohort.order
    if not others:
        only = cohort.labels[reference]
        side = "unexposed" if shared and only == shared[0] else "exposed"
        yield {"_label": block.name + f": {only}" * (only not in shared), side: block.find("risk")}
    if len(others) > 1:
        yield {"_label": f"{block.name}, vs {cohort.labels[reference]}", "test": block.test}
    for place in others:
        line = {"exposed": block.find("risk", place), "unexposed": block.find("risk", reference)}
        line |= {
            r["measure"].removeprefix("mh_"): r for r in block.in_brief if r["_place"] == place
        }
        if len(others) > 1:
            yield line | {"_label": cohort.labels[place], "_indent": 1}
        else:
            versus = f": {block.versus(place)}" * (not shared)
            yield line | {"_label": block.name + versus, "test": block.test}


def _shown(key: str, cell: Callable[[Record], Cell]) -> Callable[[Record], Cell]:
    return lambda line: cell(line[key]) if line.get(key) else ""


def _share(record: Record) -> Cell:
    percent = 100 * record["estimate"]
    events, n = (Number(record[key], kind="count") for key in ("events", "n"))
    return (events, "/", n, " (", Number(percent, _digits(percent)), ")")
