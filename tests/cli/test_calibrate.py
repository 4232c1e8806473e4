import pytest


def test_a_model_from_edf_is_evaluated_on_another_day(cli, data_dir, tmp_path):
    *train, test = sorted((data_dir / "graz2b").glob("B040[1-3]T.edf"))
    model = tmp_path / "models" / "ü 1.json"
    fitted = cli("calibrate", *train, "--out", model, "--json").json
    assert fitted["classes"] == ["left", "right"] and fitted["cv_accuracy"] > 0.8
    result = cli("evaluate", model, test, "--json").json
    assert len(result["predictions"]) == 120 and result["kappa"] > 0.8
    text = cli("evaluate", model, train[0]).stdout
    assert "kappa" in text and "120 trials were used in calibration" in text

    other_rate = data_dir / "eegmmidb" / "imagery.csv"
    refused = cli("evaluate", model, other_rate)
    assert refused.returncode == 2 and "250 Hz" in refused.stderr and "160 Hz" in refused.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [(("--states", "0"), "--states: '0' does not fit"), (("--bands", "mu"), "like 10-12,16-24")],
)
def test_settings_are_checked_before_anything_is_read(cli, tmp_path, flags, message):
    refused = cli("calibrate", "absent.edf", "--out", tmp_path / "model.json", *flags)
    assert refused.returncode == 2 and message in refused.stderr
