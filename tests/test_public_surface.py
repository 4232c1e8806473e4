import ast
from importlib import import_module

import pytest
from conftest import ROOT

from bci_core import old_names

SCRIPTS = sorted((ROOT / "experiments").glob("[!_]*.py"))


def suite_imports(script):
    for node in ast.walk(ast.parse(script.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((a.name, None) for a in node.names if a.name.startswith("bci_core"))
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("bci_core"):
            yield from ((node.module, alias.name) for alias in node.names)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_a_script_imports_only_the_rig_the_display_and_its_own_package(script):
    imports = list(suite_imports(script))
    own = {module for module, _ in imports} - {"bci_core.rig", "bci_core.display"}
    folders = (ROOT / "bci_core" / "paradigms").glob("*/__init__.py")
    packages = {"bci_core.study", *(f"bci_core.paradigms.{f.parent.name}" for f in folders)}
    assert len(own) <= 1 and own <= packages
    assert [name for module, name in imports if name not in import_module(module).__all__] == []


def test_nothing_below_the_paradigms_names_one():
    names = {script.stem for script in SCRIPTS if b"Rig.open(" in script.read_bytes()}
    names.remove("timing_pilot")  # Remedies send the experimenter to these two.
    names.remove("artifact_calibration")
    above = {"cli", "builder", "study", "paradigms", "old_names.py"}
    for path in (ROOT / "bci_core").rglob("*.py"):
        if path.relative_to(ROOT / "bci_core").parts[0] not in above:
            assert [name for name in names if name in path.read_text("utf-8")] == [], path


def test_no_old_name_hides_behind_a_file():
    paths = (ROOT.joinpath("bci_core", *old.split(".")) for old in old_names.MODULES)
    assert [path for path in paths if path.with_suffix(".py").exists()] == []


def test_an_old_name_gives_the_very_object_of_the_new_one():
    from bci_core.paradigms.keyboards import CuedSpeller
    from bci_core.rig.cued_desk import CuedDesk

    assert CuedDesk is CuedSpeller
    with pytest.raises(ImportError, match="Nothing"):
        from bci_core.rig.cued_desk import Nothing  # noqa: F401
