import pytest

from bci_core.paradigms.keyboards.rules.belts import DELETE, OK, BeltKeyboard, Tuning


def hold(keyboard, direction, strength, seconds):
    picks = [keyboard.step(direction, strength, 0.1) for _ in range(round(seconds * 10))]
    return [item for item in picks if item]


def test_commands_alternate_after_every_five_letters():
    items = BeltKeyboard().items
    assert items[:12] == (*"ABCDE", DELETE, *"FGHIJ", OK)
    assert items[-2:] == ("Z", OK)


@pytest.mark.parametrize("language", ["en", "de"])
def test_a_lap_offers_every_item_on_its_own_side(language):
    keyboard = BeltKeyboard(language, Tuning(speed=1.0))
    tops = {"left": set(), "right": set()}
    for _ in range(2 * keyboard.n_rows):
        for side, seen in tops.items():
            seen.add(keyboard.top(side))
        hold(keyboard, "down", 1.0, 1.0)
    assert tops == {"left": set(keyboard.items[::2]), "right": set(keyboard.items[1::2])}


@pytest.mark.parametrize(("strength", "rows"), [(0.5, 1), (1.5, 3), (50, 4)])
def test_a_stronger_signal_scrolls_faster_up_to_a_limit(strength, rows):
    keyboard = BeltKeyboard(tuning=Tuning(speed=1.0))
    assert hold(keyboard, "down", strength, 2.0) == []
    assert keyboard.scrolled == pytest.approx(rows)


def test_a_pick_needs_its_sides_threshold_for_the_whole_dwell():
    keyboard = BeltKeyboard(tuning=Tuning(left_threshold=1.0, right_threshold=2.0, dwell=1.0))
    assert hold(keyboard, "right", 1.5, 5.0) == []
    assert hold(keyboard, "left", 1.5, 0.9) + hold(keyboard, "left", 0.9, 0.1) == []
    assert hold(keyboard, "left", 1.5, 0.9) + hold(keyboard, "right", 2.5, 0.9) == []
    assert hold(keyboard, "right", 2.5, 0.1) == ["B"]


def test_nothing_is_picked_during_a_rest():
    keyboard = BeltKeyboard()
    keyboard.rest(2.0)
    assert hold(keyboard, "left", 1.5, 2.5) == []
    assert hold(keyboard, "left", 1.5, 0.5) == ["A"]


def test_ok_ends_a_word_once_and_delete_takes_back():
    keyboard = BeltKeyboard()
    for item in (OK, DELETE, "A", OK, OK, "B", "C", DELETE):
        keyboard.take(item)
    assert keyboard.page.text == "A B"
