"""A causal language model on one core: the probability of each next token."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
from safetensors import safe_open
from scipy.special import softmax
from tokenizers import Tokenizer

from bci_core.arrays import Array
from bci_core.paradigms.keyboards.neural.graph import FAMILIES, Sizes

LARGEST_FILE = 2_000_000_000
_PROBE = "Good morning. Would you like a cup of tea or a glass of water?"


@dataclass(frozen=True, eq=False)
class Past:
    """Tokens that the network has read. Branches share what came `before`."""

    before: Past | None
    keys_and_values: Array
    """Of the shape (2 layers, key heads, tokens, head size)."""
    length: int
    """With all that came before."""

    def chain(self) -> list[Past]:
        links = [self]
        while links[-1].before:
            links.append(links[-1].before)
        return links[::-1]


class Network:
    """Reads a folder as the hub has it, and runs no code from it."""

    def __init__(self, folder: Path) -> None:
        tokenizer: Any = Tokenizer.from_str((folder / "tokenizer.json").read_text("utf-8"))
        # From version 1 of tokenizers, one must be compiled before use.
        self._tokenizer = tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer
        self.sizes, graph = _graph(folder)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # The other core is the screen's.
        options.enable_cpu_mem_arena, options.log_severity_level = False, 4
        onnxruntime.disable_telemetry_events()
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        self._session._model_bytes = None  # It would keep them, only to retry on another device.
        self.passes = 0
        self._check()

    def tokens(self, text: str) -> list[int]:
        return self._tokenizer.encode(text, add_special_tokens=False).ids

    def spellings(self) -> list[str]:
        """What each token adds to a text. Alone, some tokenizers would drop its space."""
        first, decode = self.tokens("a")[-1], self._tokenizer.decode
        skipped = len(decode([first]))
        return [decode([first, n])[skipped:] for n in range(self._tokenizer.get_vocab_size())]

    def read(
        self, branches: Sequence[tuple[Past | None, Sequence[int]]]
    ) -> list[tuple[Past, Array]]:
        """Go on from each past with its tokens, all in one pass. Returns what may follow each."""
        ends = np.cumsum([len(tokens) for _, tokens in branches])
        logits, present = self._run(branches, ends - 1)
        following = []
        for (past, tokens), end, scores in zip(branches, ends, logits, strict=True):
            own, length = present[:, :, end - len(tokens) : end], past.length if past else 0
            following.append((Past(past, own.copy(), length + len(tokens)), softmax(scores)))
        return following

    def _run(
        self, branches: Sequence[tuple[Past | None, Sequence[int]]], wanted: Array
    ) -> tuple[Array, Array]:
        layers, heads, key_heads, head_size, _ = self.sizes
        chains = [past.chain() if past else [] for past, _ in branches]
        links = list(dict.fromkeys(link for chain in chains for link in chain))
        nothing = np.zeros((2 * layers, key_heads, 0, head_size), np.float32)
        earlier = np.concatenate([nothing, *(link.keys_and_values for link in links)], axis=2)
        widths, counts = (
            [link.keys_and_values.shape[2] for link in links],
            [len(b[1]) for b in branches],
        )
        owns = np.array([[link in own for link in links] for own in map(set, chains)], bool)
        branch = np.repeat(np.arange(len(branches)), counts)
        sees = np.hstack(
            [np.repeat(owns, widths, axis=1)[branch], np.tril(branch[:, None] == branch)]
        )
        inputs = {
            "tokens": np.concatenate([tokens for _, tokens in branches], dtype=np.int64),
            "positions": sees.sum(axis=1, dtype=np.int64) - 1,
            "wanted": wanted.astype(np.int64),
            "mask": np.tile(np.where(sees, 0, -1e9).astype(np.float32), (heads // key_heads, 1)),
        }
        logits, *present = self._session.run(
            None, inputs | {f"past_{n}": part for n, part in enumerate(earlier)}
        )
        self.passes += 1
        return logits, np.stack(present)

    def _check(self) -> None:
        """Damaged weights, or another model's tokenizer, do no better than chance."""
        tokens = self.tokens(_PROBE)
        places = np.arange(len(tokens) - 1)
        logits, _ = self._run([(None, tokens)], places)
        surprise = -np.log(softmax(logits, axis=1)[places, tokens[1:]] + 1e-30).mean()
        size = logits.shape[1]
        if size < self._tokenizer.get_vocab_size() or not surprise < 0.75 * np.log(size):
            raise ValueError("it cannot predict a plain sentence")


def _graph(folder: Path) -> tuple[Sizes, bytes]:
    config, path = json.loads((folder / "config.json").read_bytes()), folder / "model.safetensors"
    if (kind := config.get("model_type")) not in FAMILIES:
        raise ValueError(f"its type is {kind}, and not one of {', '.join(FAMILIES)}")
    if path.stat().st_size > LARGEST_FILE:
        raise ValueError("it is larger than 2 GB")

    def weights(name: str) -> Array:
        with safe_open(path, "np") as file:  # anew each time, so that its pages leave the memory
            names = {name, f"model.{name}", f"transformer.{name}"}.intersection(file.keys())
            if not names:
                raise ValueError(f"its weights lack {name}")
            return file.get_tensor(names.pop()).astype(np.float32)

    return FAMILIES[kind](config, weights)
