from collections import deque

import numpy as np

from bci_core.paradigms.keyboards.players import BeltTypist
from bci_core.paradigms.keyboards.rules.belts import BeltKeyboard


def test_the_belt_typist_sometimes_overshoots_and_mends_its_mistakes():
    """Its intent reaches the belts a second late, and with a strength that wanders."""
    keyboard, rng, text = BeltKeyboard(), np.random.default_rng(0), "THE QUICK BROWN FOX JUMPS"
    keyboard.page.text = "X"
    typist = BeltTypist(keyboard, text)
    typist.rng, on_the_way, overshoots = rng, deque([None] * 10), 0
    for step in range(20_000):
        if keyboard.page.text == text:
            break
        on_the_way.append(typist.intent(step / 10))
        offered = keyboard.wanted(text) in (keyboard.top("left"), keyboard.top("right"))
        if item := keyboard.step(on_the_way.popleft(), 1.5 + 0.45 * np.sin(step / 7), 0.1):
            keyboard.take(item)
            keyboard.rest(2.0)
        elif offered:
            overshoots += keyboard.wanted(text) not in (keyboard.top("left"), keyboard.top("right"))
    assert keyboard.page.text == text
    assert 0 < overshoots < len(text)
