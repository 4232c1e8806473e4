"""hmm_training, artifact_calibration and calibrate, as an experimenter starts them."""

import numpy as np
from clicking import needs

from bci_core.decoding.calibration.fitting import calibrate
from bci_core.decoding.model import Model
from bci_core.storage import folders
from bci_core.storage.recordings import read_recording, read_recordings

pytestmark = needs("hmm_training", "artifact_calibration")
QUICK = ("--simulate", "--fast", "--seed", 1, "--window", "320x240")


def test_from_artifacts_and_screening_to_feedback_with_any_pair(run_script, try_script, tmp_path):
    here = (*QUICK, "--participant", "07", "--data-dir", tmp_path / "data")
    guided = read_recording(run_script("artifact_calibration", *here).eeg_path)
    parts = [event for event in guided.events if event.name.startswith("artifact/")]
    lengths = np.diff([event.onset for event in parts])
    np.testing.assert_allclose(lengths, [120] + [5, 12] * 5, atol=0.02)

    table = ("--conditions", "hmm_screening.csv")
    screening = run_script(
        "hmm_training", *here, *table, "--model", "none", "--trials", 40
    ).trials()
    assert screening.cue.nunique() == 5 and "decoded" not in screening

    refused = try_script("calibrate", "--participant", "07")
    assert refused.returncode == 2 and "Simulated runs count only with" in refused.stderr
    pair = ("--decoder", "hmm", "--classes", "foot,tongue", "--gate", "no")
    fitted = try_script("calibrate", "--participant", "07", "--simulate", *pair)
    assert "SIMULATED" in fitted.stdout, fitted.stderr
    [model] = map(Model.load, folders.models(tmp_path / "data", "07"))
    assert model.classes == ("foot", "tongue") and model.emg and len(model.eog.eyes.outputs) == 2

    trials = run_script("hmm_training", *here, "--model", "newest", "--trials", 10).trials()
    assert set(trials.cue) == {"foot", "tongue"} and (trials.decoded == trials.cue).mean() >= 0.9


def test_the_hmm_closes_the_loop_on_borrowed_eeg(run_script, data_dir, tmp_path):
    *train, unseen = sorted((data_dir / "graz2b").glob("B040[1-3]T.edf"))
    calibrate(read_recordings(train), "hmm").save(tmp_path / "hmm.json")
    flags = ("--model", tmp_path / "hmm.json", "--borrow-eeg", unseen, "--trials", 20)
    trials = run_script("hmm_training", *QUICK, *flags).trials()
    assert (trials.decoded == trials.cue).mean() >= 0.8
