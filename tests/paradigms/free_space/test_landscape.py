from types import SimpleNamespace

import numpy as np
from PIL import ImageFilter

from bci_core.paradigms.free_space.landscape import meadow


def test_shadows_are_blurred_in_a_way_that_every_pillow_takes(monkeypatch):
    radii, blur = [], ImageFilter.GaussianBlur
    monkeypatch.setattr(ImageFilter, "GaussianBlur", lambda r: radii.append(r) or blur(r))
    park, tree = SimpleNamespace(size=(30, 30)), np.array([[[5, 5, 0], [25, 5, 0], [15, 25, 0]]])
    shaded, bare = (
        meadow(park, casters, np.random.default_rng(0), 64) for casters in (tree, tree[:0])
    )
    assert shaded.mean() < bare.mean()
    assert {type(radius) for radius in radii} == {float}
