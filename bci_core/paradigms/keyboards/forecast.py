"""How fast a participant will write, told from calibration's held-out trials.

The predictive keyboard wastes next to nothing. So its rate is the bits that a trial carries, over
the seconds that it takes, over the bits that a character costs.
"""

from __future__ import annotations

import numpy as np
from scipy.special import logit

from bci_core.decoding.model import Model

BITS_A_CHARACTER = {"sentences": 1.15, "words": 2.1}
"""In English, with the language model and without: as spent on the tuning phrases."""
PAUSE, LEAST_EEG, ENOUGH = 1.75, 1.0, 0.8
"""As in conditions/predictive_keyboard.csv; the pause is `imagery_at` plus `outcome_time`."""
HALF_LIFE = 30
"""People learn, so a trial counts half as much as one that is so many later. Within graz2b
recordings 1-3, this foretold the next 60 trials best."""
TOO_SLOW = 1.0
"""Letters a minute."""


def bits_per_minute(model: Model) -> float | None:
    """None if the model has no held-out trials, or cannot drive the keyboard."""
    held_out = model.findings.get("held_out")
    if not held_out or len(model.classes) not in (2, 3):
        return None
    probabilities, labels = np.array(held_out["probabilities"]), held_out["labels"]
    right = np.maximum(probabilities[np.arange(len(labels)), labels], 0.005)
    bits = np.log2(len(model.classes) * right)
    since, until = model.window
    # The log odds grow about evenly over the window, and the trial ends when they are enough.
    log_odds = logit(np.clip(probabilities.max(axis=1), 0.501, 1 - 1e-9))
    needed = np.maximum((until - since) * logit(ENOUGH) / log_odds, LEAST_EEG)
    seconds = PAUSE + np.minimum(since + needed, until)
    weights = 0.5 ** (np.arange(len(labels))[::-1] / HALF_LIFE)
    return max(60 * float(weights @ bits / (weights @ seconds)), 0.0)


def letters_per_minute(model: Model, language_model: str = "sentences") -> float | None:
    bits = bits_per_minute(model)
    return None if bits is None else bits / BITS_A_CHARACTER[language_model]


def is_too_slow(model: Model) -> bool:
    rate = letters_per_minute(model)
    return rate is not None and rate < TOO_SLOW


def advice(model: Model) -> str | None:
    rate = letters_per_minute(model)
    if rate is None:
        return None
    forecast = (
        f"Forecast for the predictive keyboard{' (simulated EEG)' * model.simulated}: about "
        f"{rate:.1f} letters a minute in English with the language model, and "
        f"{letters_per_minute(model, 'words'):.1f} without it."
    )
    if rate >= TOO_SLOW:
        return forecast
    return (
        f"{forecast} That is too slow to write, so do not start a keyboard yet. Check the "
        "electrodes over the motor cortex; train with feedback and calibrate again; or record "
        "other movements, such as the feet against one hand, and keep the pair that does best."
    )
