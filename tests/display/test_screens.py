import sys

from conftest import finish

LONG_WORDS = """
import pyglet
from types import SimpleNamespace
from bci_core.display.canvas import Canvas

context = pyglet.window.Window(visible=False)
canvas = Canvas(SimpleNamespace(frameBufferSize=(640, 360)))
for words in "feet", "cantar una melodia mentalmente":
    print(canvas.fitted_text(words, (0, 0), 0.3, 0.036, "#ffffff").width)
"""


def test_a_labs_long_words_stay_in_their_room(screen):
    widths = finish([sys.executable, "-c", LONG_WORDS]).stdout.split()
    assert [0 < float(width) <= 0.3 for width in widths] == [True, True]


def test_a_screen_that_does_not_exist_stops_the_run_before_it_begins(try_script, tmp_path):
    process = try_script("cue_training", "--simulate", "--fast", "--trials", 1, "--screen", 7)
    assert process.returncode == 2
    assert "There is no screen 7" in process.stderr
    assert not list(tmp_path.rglob("*.xdf"))
