import mne
import numpy as np
import pytest

from bci_core.dsp.channels import canonical, guess_type, position
from bci_core.dsp.montage import make_montage
from bci_core.errors import UserError

TEN_TWENTY = ("F3", "Fz", "F4", "T7", "C3", "Cz", "C4", "T8", "P3", "Pz", "P4")


@pytest.mark.parametrize(
    ("typed", "usual"),
    [
        *[(typed, "C3") for typed in ("EEG C3-REF", "C3..", "c3", " C3-A2 ", "EEG:C3")],
        *[("Fc3.", "FC3"), ("FPZ", "Fpz"), ("Afz.", "AFz"), ("T10.", "T10")],
        *[(name, name) for name in ("EEG 001", "C3-C4", "Counter", "A1")],
    ],
)
def test_names_lose_their_decoration(typed, usual):
    assert canonical(typed) == usual


def test_types_are_guessed_from_names():
    for kind, names in {
        "eeg": ["Cz", "EEG 001", "Ch7", "T7"],
        "eog": ["EOG1", "vEOG", "EOG-left"],
        "misc": ["Counter", "Trigger", "STI 014", "Status", "Accel X", "Battery", "Photodiode"],
    }.items():
        assert [guess_type(name) for name in names] == [kind] * len(names)


def test_the_grid_agrees_with_mnes_head():
    places = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    ours, theirs = np.array([position(name) for name in places]), np.array([*places.values()])
    assert (np.sign(ours) == np.sign(theirs[:, :2].round(4))).all()


def weights_of(montage, output):
    column = montage.weights[:, montage.outputs.index(output)]
    return {name: weight for name, weight in zip(montage.inputs, column, strict=True) if weight}


def test_the_laplacian_takes_the_nearest_neighbour_on_each_side():
    montage = make_montage("auto", (*TEN_TWENTY, "FC3"))
    assert montage.outputs == ("C3", "Cz", "C4")
    assert weights_of(montage, "C3") == {"C3": 1} | dict.fromkeys(["FC3", "P3", "T7", "Cz"], -0.25)


def test_other_montages():
    samples = np.random.default_rng(0).standard_normal((5, len(TEN_TWENTY)))
    for kind, sites, expected in [
        ("recorded", (), samples),
        ("CAR", ["c4"], (samples - samples.mean(axis=1, keepdims=True))[:, [6]]),
        ("f3-p3, C4 - Cz", (), samples[:, [0, 6]] - samples[:, [8, 5]]),
    ]:
        matrix = make_montage(kind, TEN_TWENTY, sites).matrix(TEN_TWENTY)
        np.testing.assert_allclose(samples @ matrix, expected)


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("laplace", "is not a montage"),
        ("bipolar", "needs the channel 'FC3'"),
        ("Ch1-Ch1", "always zero"),
        ("laplacian", "needs electrodes around it"),
    ],
)
def test_impossible_montages_are_refused(kind, message):
    with pytest.raises(UserError, match=message):
        make_montage(kind, ("Ch1", "Ch2"))
