"""Compiles a study's example, and variants of it, with PsychoPy's own compiler.

A process of its own, as importing PsychoPy reads the command line.
"""

import os
from pathlib import Path

from psychopy import experiment, plugins
from psychopy.scripts.psyexpCompile import compileScript

plugins.activatePlugins()  # As the app does when it starts.
COMPONENTS = experiment.getAllComponents(fetchIcons=False)
EXAMPLE = Path(os.environ["EXAMPLE"])


def put(part, **values):
    for name, value in values.items():
        part.params[name.replace("_", " ")].val = value


def add(routine, kind, name, **values):
    part = COMPONENTS[f"{kind}Component"](exp=routine.exp, parentName=routine.name, name=name)
    put(part, **values)
    routine.addComponent(part)


def unattended(repeats):
    """The example in a small window, with nothing to type and short pauses."""
    exp = experiment.Experiment.fromFile(str(EXAMPLE))
    put(exp.settings, Show_info_dlg=False, measureFrameRate=False, frameRate=60)
    put(exp.settings, Experiment_info="{'participant': 'ö 1', 'session': '02'}")
    put(exp.settings, **{"Full-screen window": False, "Window size (pixels)": [160, 120]})
    exp.routines["instructions"].disabled = True
    put(exp.flow[1].loop, nReps=repeats)
    put(exp.routines["pause"].getComponentFromName("blank"), stopVal=0.5)
    trial = exp.routines["trial"]
    for name in ("arrow", "imagery", "ball"):
        start = trial.getComponentFromName(name).params["startVal"]
        start.val = float(start.val) - 1
    put(trial.getComponentFromName("cross"), stopVal=5)
    return exp, trial


def build(exp, name):
    """By way of a file, so that saving and loading are tried too."""
    path = EXAMPLE.with_stem(name)
    exp.saveToXML(str(path), makeLegacy=False)
    compileScript(str(path), outfile=str(path.with_name(f"{name}_lastrun.py")))


compileScript(str(EXAMPLE), outfile=str(EXAMPLE.with_name(f"{EXAMPLE.stem}_lastrun.py")))

exp, trial = unattended(repeats=4)
add(trial, "Code", "note", End_Routine="thisExp.addData('ball.x', ball.pos[0])")
build(exp, "short")

exp, trial = unattended(repeats=2)
add(trial, "BciMarker", "flag", text="$f'flag/{angle}'", stopText="it's {over}", startVal=1)
add(trial, "Code", "note", Each_Frame="if trials.thisN == 2 and t > 1.5:\n    1 / 0")
add(trial, "Code", "tell", Begin_Routine="print('trial', trials.thisN, flush=True)")
build(exp, "eventful")

exp, trial = unattended(repeats=1)
trial.getComponentFromName("eeg").disabled = True
build(exp, "unrecorded")
