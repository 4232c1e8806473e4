import csv
from types import SimpleNamespace

import pytest
from scipy.stats import entropy

from bci_core.paradigms.keyboards import forecast
from bci_core.storage.folders import shipped_study


def model_that_is_right(share, n_trials=2000):
    """And knows how often."""
    right = [(n * share) % 1 < share - 1e-9 for n in range(n_trials)]
    probabilities = [[share, 1 - share] if hit else [1 - share, share] for hit in right]
    findings = {"held_out": {"labels": [0] * n_trials, "probabilities": probabilities}}
    return SimpleNamespace(findings=findings, classes="lr", window=(1.0, 4.0), simulated=False)


def test_the_rate_is_the_capacity_of_the_channel():
    capacity = 1 - entropy([0.75, 0.25], base=2)
    rate = forecast.bits_per_minute(model_that_is_right(0.75))
    assert rate == pytest.approx(capacity * 60 / 5.75, rel=0.05)


def test_only_a_hopeless_rate_gets_advice():
    assert "do not start" in forecast.advice(model_that_is_right(0.55))
    assert "do not start" not in forecast.advice(model_that_is_right(0.9))


def test_a_model_without_held_out_trials_gets_no_forecast():
    assert forecast.advice(SimpleNamespace(findings={})) is None


def test_it_assumes_the_shipped_timeline():
    lines = (shipped_study() / "conditions" / "predictive_keyboard.csv").read_text().splitlines()
    row = {name: float(cell) for name, cell in next(csv.DictReader(lines)).items()}
    shipped = (row["imagery_at"] + row["outcome_time"], row["least_eeg"], row["enough"])
    assert shipped == (forecast.PAUSE, forecast.LEAST_EEG, forecast.ENOUGH)
