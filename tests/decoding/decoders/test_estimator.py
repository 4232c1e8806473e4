"""A lab's own decoder. What it shares with ours is in test_decoders.py."""

import time

import numpy as np
import pytest
from mne import use_log_level
from mne.decoding import CSP
from planted_rhythms import CHANNELS, SFREQ, balanced, chunks, cued
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from bci_core import Model, Pipeline, UserError, calibrate
from bci_core.decoding.calibration.settings import settings_of
from bci_core.decoding.evaluation import evaluate
from bci_core.errors import DataWarning

TWO = ("left", "right")
TRAINING, UNSEEN = balanced(5, TWO, pause=1.0), balanced(5, TWO, seed=1, pause=1.0)
OWN = """
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline


class LogPower(TransformerMixin, BaseEstimator):
    def fit(self, X, y):
        return self

    def transform(self, X):
        return np.log(X.var(axis=2))


estimator = make_pipeline(LogPower(), LogisticRegression())
band, window = (9, 13), 0.5
"""


def power(windows):
    return np.log(windows.var(axis=2))


def scores(model, pieces=None):
    pipeline = Pipeline(model, CHANNELS, SFREQ)
    return np.concatenate([pipeline.process(x).scores for x in pieces or [UNSEEN.data[:700]]])


def study_with(folder, code=OWN, name="mine"):
    (folder / "decoders").mkdir(parents=True, exist_ok=True)
    (folder / "decoders" / f"{name}.py").write_text(code)
    return folder


@pytest.mark.parametrize(
    "steps",
    [
        (Covariances("oas"), MDM()),
        (CSP(2), LinearDiscriminantAnalysis()),
        (Covariances(), TangentSpace(), SelectKBest(k=3), GridSearchCV(SVC(), {"C": [1]}, cv=2)),
        (Covariances(), TangentSpace(), RandomForestClassifier(5, random_state=0)),
    ],
    ids=["mdm", "mne", "no probabilities", "forest"],
)
def test_the_fields_pipelines_are_fitted_saved_and_loaded(steps, tmp_path):
    model = calibrate([TRAINING], make_pipeline(*steps))
    model.save(tmp_path / "model.json")
    loaded = Model.load(tmp_path / "model.json")
    np.testing.assert_allclose(scores(loaded), scores(model), atol=1e-9)
    assert evaluate(loaded, [UNSEEN])["accuracy"] >= 0.9


def test_it_is_asked_about_scipys_causal_band_pass():
    model = calibrate([TRAINING], make_pipeline(FunctionTransformer(power), LogisticRegression()))
    sos, end = butter(4, (8, 30), "bandpass", fs=SFREQ, output="sos"), 50 * model.decoder.hop
    window = sosfilt(sos, UNSEEN.data[:end].T)[None, :, -128:]
    theirs = model.decoder.estimator.predict_proba(window)[0]
    np.testing.assert_allclose(np.exp(scores(model)[end - 1]), theirs, rtol=1e-3)


def test_an_estimator_that_looks_at_the_whole_batch_sees_no_future():
    def centred(windows):
        return power(windows) - 0.5 * power(windows).mean(axis=0)

    model = calibrate([TRAINING], make_pipeline(FunctionTransformer(centred), LogisticRegression()))
    cut = chunks(UNSEEN.data[:700], [3, 200, 201, 450])
    np.testing.assert_allclose(scores(model, cut), scores(model), atol=1e-9)


def test_the_commoner_class_is_not_favoured():
    training = cued(["left", "left", "left", "right"] * 10, depth=0.0, pause=0.5)
    model = calibrate([training], make_pipeline(FunctionTransformer(power), LogisticRegression()))
    decided = scores(model, [balanced(10, TWO, depth=0.0, seed=1).data]).argmax(axis=1)
    assert 0.35 < decided.mean() < 0.65


@pytest.mark.parametrize("decoder", ["mine", "adaptive"])
@pytest.mark.parametrize("classes", [("grasp", "rest"), ("left", "right", "rest")])
def test_rest_is_a_class(decoder, classes, tmp_path):
    model = calibrate([balanced(8, classes)], decoder, study=study_with(tmp_path))
    assert model.classes == classes
    assert evaluate(model, [balanced(5, classes, seed=1)])["accuracy"] > 0.85


def test_a_studys_decoder_is_trusted_in_that_study_and_while_it_is_unchanged(tmp_path):
    study, path = study_with(tmp_path / "study"), tmp_path / "study" / "model.json"
    study_with(study, "raise SystemExit", "_helper")
    assert settings_of(study)[0].choices[-2:] == ("mu", "mine")
    model = calibrate([TRAINING], "mine", study=study)
    assert (model.decoder.band, model.decoder.length) == ((9, 13), 64)
    model.save(path)
    np.testing.assert_allclose(scores(Model.load(path, study)), scores(model))
    with pytest.raises(UserError, match=r"decoders\.mine\.LogPower, which is not trusted"):
        Model.load(path, tmp_path)
    study_with(study, OWN.replace("X.var", "2 * X.std"))
    with pytest.raises(UserError, match="does not decide as it did"):
        Model.load(path, study)


@pytest.mark.parametrize("name", ["textwrap.dedent", "numpy.load", "mne.utils.misc.sizeof_fmt"])
def test_anything_else_is_refused_by_name(name, tmp_path):
    module, _, function = name.rpartition(".")
    stranger = getattr(pytest.importorskip(module), function)
    first = FunctionTransformer(np.abs, inverse_func=stranger, check_inverse=False)
    with pytest.warns(DataWarning, match=name):
        model = calibrate([TRAINING], make_pipeline(first, Covariances(), MDM()))
        model.save(tmp_path / "model.json")
    with pytest.raises(UserError, match=f"{name}, which is not trusted"):
        Model.load(tmp_path / "model.json")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("pipeline = 1", "defines no `estimator`"),
        ("\nimport absent_library", "line 2: ModuleNotFoundError"),
        ("estimator = (", "SyntaxError.*line 1"),
        (OWN + "estimator = LogisticRegression()", r"n_samples\), here \(\d+, 3, 64\)"),
        (OWN + "window = 4", "window of 0.1 to 1.5 seconds"),
        (OWN + "band = '8-30'", r"like \(8, 30\)"),
        (OWN + "band = (8, 90)", "does not fit EEG sampled at 128 Hz"),
        (
            OWN + "from sklearn.preprocessing import FunctionTransformer as F\n"
            "estimator.steps[0] = 'f', F(lambda X: X.var(axis=2))",
            "<lambda>, which is not trusted.*Write it as a function",
        ),
    ],
    ids=range(8),
)
def test_a_files_mistakes_are_explained(code, message, tmp_path):
    with pytest.raises(UserError, match=message):
        calibrate([TRAINING], "mine", study=study_with(tmp_path, code))


class Slow(ClassifierMixin, BaseEstimator):
    def fit(self, windows, labels):
        return self

    def predict(self, windows):
        time.sleep(0.02)
        return np.zeros(len(windows))


def test_an_estimator_too_slow_for_a_live_run_is_told():
    with pytest.warns(DataWarning, match="too slow for a live run"):
        calibrate([TRAINING], Slow())


def test_mne_prints_nothing_while_it_is_fitted(capsys, caplog):
    with use_log_level("INFO"):
        calibrate([TRAINING], make_pipeline(CSP(2), SVC()))
    assert "rank" not in capsys.readouterr().out + caplog.text
