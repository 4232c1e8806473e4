"""A model for someone who has no trials yet: the cohort's."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import mode

import numpy as np

from bci_core.decoding.calibration.preparation import (
    check_rates,
    plan_preprocessing,
    usable_channels,
)
from bci_core.decoding.cohort.decoder import CohortDecoder, Filters
from bci_core.decoding.cohort.prior import Person, Prior, shared_sites, with_usual_sites
from bci_core.decoding.decoders.confidence import Confidence
from bci_core.decoding.decoders.interface import most_likely
from bci_core.decoding.decoders.validation import HeldOut
from bci_core.decoding.model import Model
from bci_core.decoding.preprocessing import Preprocessing
from bci_core.dsp.channels import find, listing
from bci_core.dsp.montage import make_montage
from bci_core.errors import UserError
from bci_core.recording import Recording


def cohort_model(
    people: list[Person],
    classes: tuple[str, ...],
    uncued: Sequence[Recording],
    channels: Sequence[str],
    eog: Sequence[str],
    emg_factor: float,
) -> Model:
    """On the sites that all share. The person's `uncued` runs give their cap and artifacts."""
    if len(people) < 2:
        raise UserError(
            "With no trials of the person's own, the cohort needs at least two other people, and "
            "has one. Record a training run first."
        )
    people = with_usual_sites(people)
    sites = shared_sites(people)
    eeg, eyes = usable_channels(uncued, eog) if uncued else (sites, ())
    sites = tuple(
        site
        for site in sites
        if find(site, eeg) is not None and find(site, tuple(channels) or sites) is not None
    )
    if len(sites) < 2:
        raise UserError(
            f"The sites that the whole cohort shares with this person are: {listing(sites)}. "
            "Two are needed: leave out people with other caps, or name other channels."
        )
    prior = Prior.of(people, classes, sites)
    digests = prior.digests
    if uncued:
        check_rates(uncued)
        plan = plan_preprocessing(uncued, prior.sites, eyes, emg_factor, insist_on_eog=bool(eog))
    else:
        sfreq, jump = mode(d.sfreq for d in digests), max(d.jump for d in digests)
        plan = Preprocessing(sfreq, prior.sites, jump)
    decoder, held_out = CohortDecoder.of_cohort(prior, plan.sfreq), _each_person_left_out(prior)
    whole = held_out.confidence()
    # Only whole trials are known. One moment holds about a third of their evidence.
    seconds, slope = decoder.window[1] - decoder.window[0], whole.slopes[0]
    return Model(
        decoder_name="adaptive",
        confusion=held_out.confusion,
        preprocessing=plan,
        montage=make_montage("recorded", prior.sites),
        decoder=decoder,
        confidence=Confidence((0.0, seconds), (slope / 3, slope), whole.typical),
        simulated=any(d.simulated for d in digests) or any(r.simulated for r in uncued),
        trained_on=prior.fingerprints,
        findings={"cohort_alone": True},
    )


def _each_person_left_out(prior: Prior) -> HeldOut:
    held_out = HeldOut(len(prior.classes))
    for patterns, labels, trials in prior.each_left_out():
        logits = Filters.of(patterns).of_trials(trials)
        logits -= np.mean(logits, axis=0)
        decisions = (most_likely(prior.classes, row) for row in logits.tolist())
        held_out.trials += zip(decisions, labels.tolist(), strict=True)
    return held_out
