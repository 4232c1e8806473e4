"""Everything that a report says about one run. It is small enough to leave a worker process."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bci_core.analysis import health, results
from bci_core.analysis.decisions import UNDECIDED, Curve, Decisions, decision_section
from bci_core.analysis.error_potential import CannotAnalyse, ErrorPotential
from bci_core.analysis.page import Section, Verdict, worst
from bci_core.analysis.rhythms import STEP, Rhythms
from bci_core.decoding.veto.outcomes import outcome_events
from bci_core.errors import DataWarning, UserError
from bci_core.paradigms import offered
from bci_core.recording import CUE, Recording
from bci_core.storage.runs import Run
from bci_core.storage.to_mne import read_run
from bci_core.storage.xdf_reader import channel_headers, header, load_streams

READY_FOR_APPLICATIONS = 0.8
_LABELS = {"simulated": "Simulated", "pilot": "Pilot"}


@dataclass
class Findings:
    name: str
    participant: str = ""
    session: str = ""
    title: str = ""
    task: str = ""
    started: str = ""
    labels: list[str] = field(default_factory=list)
    """Why it is no ordinary run: Simulated, Pilot, Unfinished, Damaged."""
    concerns: list[Verdict] = field(default_factory=list)
    headline: str = ""
    decisions: Decisions | None = None
    rhythms: Rhythms | None = None
    error_potential: ErrorPotential | str | None = None
    """A text says why the run's hits and misses could not be analysed."""
    achieved: list[Section] = field(default_factory=list)
    checks: list[Section] = field(default_factory=list)

    @property
    def is_usable(self) -> bool:
        return worst(self.concerns) != "fail"

    @property
    def verdict(self) -> Verdict:
        """Is this run usable, and what next?"""
        if "Damaged" in self.labels:
            return Verdict("fail", "This run cannot be read.")
        if not self.is_usable:
            return Verdict("fail", "This run is not usable.", "Mend what follows, and repeat it.")
        if "Simulated" in self.labels:
            return Verdict("note", "This run is simulated.", self._next_step)
        if "Pilot" in self.labels:
            remedy = "Switch the Runner from Pilot to Run before recording a participant."
            return Verdict("note", "This is a pilot run, and not for analysis.", remedy)
        if self.concerns:
            return Verdict("warn", "This run is usable, with care.", self._next_step)
        return Verdict("pass", "This run is usable.", self._next_step)

    @property
    def _next_step(self) -> str:
        decisions = self.decisions
        if decisions is None:
            return "It has no cued trials to score. Go on with the next step."
        if decisions.bound >= 1:
            return "Its trials are too few, or too much of one class, to judge the decoding."
        score = f"{decisions.accuracy:.0%} of the trials"
        if not decisions.live:
            if decisions.above_chance:
                return f"Offline, {score} are told apart. Next, calibrate and give feedback."
            return f"Offline, {score} are told apart, as chance might do. Record more training."
        if not decisions.above_chance:
            return f"{score} were right, as chance might do. Check the cap, and calibrate again."
        if decisions.accuracy < READY_FOR_APPLICATIONS:
            return f"{score} were right. Calibrate again with this run, and go on training."
        return f"{score} were right, which is enough for the keyboards. Go on with this model."


def examine(run: Run, blink_limit: float, with_figures: bool) -> Findings:
    """A run that cannot be read is named as damaged; it never raises."""
    title = f"{run.task}, run {run.number}"
    findings = Findings(run.stem.name, run.participant, run.session, title, run.task)
    with noting_trouble(findings):
        info, trials = run.info, run.trials()
        findings.started, findings.headline = info["started"], headline(info["results"])
        findings.labels += [label for key, label in _LABELS.items() if info[key]]
        if not info["completed"]:
            findings.labels.append("Unfinished")
            remedy = "What came before its end is saved. Repeat it if a whole run is needed."
            findings.concerns.append(Verdict("warn", "It was stopped early.", remedy))
        findings.concerns += health.timing_concerns(info["timing"])
        findings.concerns += map(_warning, info["warnings"])
        if {"cue", "decoded"} <= set(trials.columns):
            scored = trials[trials["valid"].astype(bool) & trials["cue"].notna()].fillna(
                {"decoded": UNDECIDED}
            )
            cued, decoded = (scored[column].to_numpy(str) for column in ("cue", "decoded"))
            findings.decisions = Decisions(cued, decoded, live=True) if len(cued) else None
        if info["stream"]:
            muscles = info["results"].get("artifact_share")
            examine_eeg(findings, read_run(run), blink_limit, with_figures, muscles)
        if with_figures:
            _draw_run(findings, run)
    return findings


def headline(results: Mapping[str, Any]) -> str:
    """The one figure that a task is known by."""
    return next(filter(None, (own(results) for own in offered("report", "headline"))), "")


def examine_eeg(
    findings: Findings,
    recording: Recording,
    blink_limit: float,
    with_figures: bool,
    muscles: float | None = None,
) -> None:
    """Add what the samples and their events show."""
    signal = health.Signal.of(recording, muscles)
    findings.concerns += signal.concerns()
    findings.rhythms = Rhythms.of(recording)
    findings.decisions = findings.decisions or Decisions.cross_validated(findings.rhythms)
    if outcome_events(recording):
        try:
            findings.error_potential = ErrorPotential.of(recording, blink_limit)
        except CannotAnalyse as reason:
            findings.error_potential = str(reason)
    if with_figures:
        findings.checks.append(signal.section())


@contextmanager
def noting_trouble(findings: Findings) -> Iterator[None]:
    """Turn the readers' warnings into concerns, and any failure into the label Damaged."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            yield
        except Exception as error:  # An edited or cut file can break any step.
            remedy = str(error) if isinstance(error, UserError) else f"Its files gave {error!r}."
            findings.labels.append("Damaged")
            findings.concerns.insert(0, Verdict("fail", f"{findings.name} is damaged.", remedy))
    texts = dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, DataWarning))
    findings.concerns += map(_warning, texts)


def _warning(text: str) -> Verdict:
    """The suite's messages name the cause in their first sentence, and then the remedy."""
    cause, stop, remedy = text.partition(". ")
    return Verdict("warn", cause + stop.strip(), remedy)


def _draw_run(findings: Findings, run: Run) -> None:
    streams = load_streams(run.eeg_path)
    by_type = {header(stream, "type"): stream for stream in streams}
    own = filter(None, (section(run, streams) for section in offered("report", "section")))
    findings.achieved.append(next(own, None) or results.results_section(run.info["results"]))
    if decisions := findings.decisions:
        live = None
        if findings.rhythms and decisions.live and "BCI" in by_type:
            live = _live_error(by_type["Markers"], by_type["BCI"], findings.rhythms.imagery)
        findings.achieved.append(decision_section(decisions, findings.rhythms, live))
    flips = by_type["Flips"]["time_stamps"] if "Flips" in by_type else np.zeros(0)
    findings.checks.append(health.timing_section(run.info["timing"], flips))


def _live_error(markers: dict[str, Any], readings: dict[str, Any], imagery: float) -> Curve | None:
    """How often the decoder's newest reading differed from the cue, while the imagery lasted."""
    columns: Sequence[str] = channel_headers(readings, "label")
    classes = np.array([*(c[2:] for c in columns if c.startswith("p_")), UNDECIDED])
    decoded = classes[readings["time_series"][:, columns.index("class")].astype(int)]
    names, stamps = [sample[0] for sample in markers["time_series"]], markers["time_stamps"]
    ends = np.array([*stamps[np.isin(names, ["imagery/end", "trial/end"])], np.inf])
    times, wrong = np.arange(-1.5, imagery, STEP), []
    for name, onset in zip(names, stamps, strict=True):
        if name.startswith(CUE) and len(decoded):
            newest = np.searchsorted(readings["time_stamps"], onset + times, "right") - 1
            over = onset + times > ends[np.searchsorted(ends, onset, "right")]
            wrong.append(np.ma.array(decoded[newest.clip(0)] != name[len(CUE) :], mask=over))
    return (times, np.ma.array(wrong).mean(axis=0).filled(np.nan)) if wrong else None
