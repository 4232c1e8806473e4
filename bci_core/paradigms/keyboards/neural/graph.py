"""A hub model's weights as an ONNX graph with 8-bit matrices, for ONNX Runtime.

The hub has small models as safetensors, and the usual exporters need PyTorch. Unlike theirs, this
graph takes any attention mask, so one pass serves several branches of a tree of tokens.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from bci_core.arrays import Array

BLOCK = 64
"""Weights that share a scale."""
ARITHMETIC = 4
"""ONNX Runtime's level for products in 8 bits, which are over ten times as fast as in 32 (1)."""
Weights = Callable[[str], Array]


class Sizes(NamedTuple):
    layers: int
    heads: int
    key_heads: int
    head_size: int
    positions: int


class Graph:
    """Its inputs are `tokens`, `positions`, `mask`, `wanted` (the rows to score) and `past_N`.

    Those are the keys and values of earlier tokens. It gives the logits, and those of the new ones.
    """

    def __init__(self, sizes: Sizes) -> None:
        self.sizes = sizes
        self._nodes: list[Any] = []
        self._constants: list[Any] = []
        self._present: list[str] = []

    def op(self, kind: str, *inputs: Any, **attributes: Any) -> str:
        """Add a node, and return the name of its result. Inputs are names or constants."""
        names = [given if isinstance(given, str) else self._constant(given) for given in inputs]
        self._nodes.append(helper.make_node(kind, names, [f"n{len(self._nodes)}"], **attributes))
        return self._nodes[-1].output[0]

    def lookup(self, table: Array, rows: str) -> str:
        steps, scales = _in_steps(table)
        found = self.op("Cast", self.op("Gather", steps, rows), to=TensorProto.FLOAT)
        scaled = self.op(
            "Mul", self.op("Sub", found, np.float32(128)), self.op("Gather", scales, rows)
        )
        return self.op("Reshape", scaled, [-1, table.shape[1]])

    def linear(self, x: str, matrix: Array, bias: Array | None = None) -> str:
        """`matrix` has the shape (outputs, inputs)."""
        (steps, scales), (n, k) = _in_steps(matrix), matrix.shape
        form = {"N": n, "K": k, "bits": 8, "block_size": BLOCK, "accuracy_level": ARITHMETIC}
        product = self.op("MatMulNBits", x, steps, scales[..., 0], domain="com.microsoft", **form)
        return product if bias is None else self.op("Add", product, bias)

    def heads(self, x: str, count: int) -> str:
        """From (tokens, width) to (heads, tokens, head size)."""
        parted = self.op("Reshape", x, [-1, count, self.sizes.head_size])
        return self.op("Transpose", parted, perm=[1, 0, 2])

    def attend(self, queries: str, keys: str, values: str) -> str:
        _, heads, key_heads, size, _ = self.sizes
        number = len(self._present)
        self._present += [keys, values]
        keys = self.op("Concat", f"past_{number}", keys, axis=1)
        values = self.op("Concat", f"past_{number + 1}", values, axis=1)
        grouped = self.op("Reshape", queries, [key_heads, -1, size])
        scores = self.op("MatMul", grouped, self.op("Transpose", keys, perm=[0, 2, 1]))
        scores = self.op("Add", self.op("Mul", scores, np.float32(size**-0.5)), "mask")
        mixed = self.op("MatMul", self.op("Softmax", scores, axis=-1), values)
        by_token = self.op(
            "Transpose", self.op("Reshape", mixed, [heads, -1, size]), perm=[1, 0, 2]
        )
        return self.op("Reshape", by_token, [-1, heads * size])

    def serialized(self, logits: str) -> bytes:
        def declared(names: list[str], kind: int = TensorProto.FLOAT) -> list[Any]:
            return [helper.make_tensor_value_info(name, kind, None) for name in names]

        inputs = declared(["tokens", "positions", "wanted"], TensorProto.INT64)
        inputs += declared(["mask", *(f"past_{n}" for n in range(len(self._present)))])
        versions = [helper.make_opsetid("", 20), helper.make_opsetid("com.microsoft", 1)]
        graph = helper.make_graph(self._nodes, "model", inputs, declared([logits, *self._present]))
        model = helper.make_model(graph, opset_imports=versions, ir_version=9)
        while self._constants:  # one by one, so that the weights are not held twice
            model.graph.initializer.append(self._constants.pop())
        return model.SerializeToString()

    def _constant(self, value: Any) -> str:
        array = np.array(value, np.int64) if isinstance(value, list) else np.asarray(value)
        self._constants.append(numpy_helper.from_array(array, f"c{len(self._constants)}"))
        return self._constants[-1].name


def _in_steps(matrix: Array) -> tuple[Array, Array]:
    """Bytes about 128, of the shape (rows, blocks, BLOCK), and the size of each block's step."""
    blocks = matrix.reshape(len(matrix), -1, BLOCK)
    scales = np.maximum(blocks.max(axis=2), -blocks.min(axis=2))[..., None] / 127 + np.float32(
        1e-12
    )
    steps = blocks / scales
    steps += 128.5
    return steps.astype(np.uint8), scales


def llama(config: Mapping[str, Any], weights: Weights) -> tuple[Sizes, bytes]:
    """SmolLM2, and others that are built like Llama."""
    heads = config["num_attention_heads"]
    size = config.get("head_dim") or config["hidden_size"] // heads
    key_heads = config.get("num_key_value_heads") or heads
    rope = config.get("rope_parameters") or config.get("rope_scaling") or {}
    if rope.get("rope_type", rope.get("type", "default")) != "default":
        raise ValueError("it rescales its positions")
    if config.get("attention_bias") or config.get("mlp_bias"):
        raise ValueError("its layers have biases")
    sizes = Sizes(
        config["num_hidden_layers"],
        heads,
        key_heads,
        size,
        min(config["max_position_embeddings"], 2048),
    )
    g = Graph(sizes)
    theta = rope.get("rope_theta") or config.get("rope_theta", 10_000)
    angles = np.outer(np.arange(sizes.positions), theta ** (-np.arange(0, size, 2) / size))
    cos = g.op("Gather", np.hstack([np.cos(angles)] * 2).astype(np.float32), "positions")
    sin = g.op(
        "Gather", np.hstack([-np.sin(angles), np.sin(angles)]).astype(np.float32), "positions"
    )

    def rotated(x: str) -> str:
        swapped = g.op("Gather", x, np.roll(np.arange(size, dtype=np.int64), size // 2), axis=2)
        return g.op("Add", g.op("Mul", x, cos), g.op("Mul", swapped, sin))

    def norm(x: str, name: str) -> str:
        scale = weights(f"{name}.weight")
        return g.op("SimplifiedLayerNormalization", x, scale, epsilon=config["rms_norm_eps"])

    def linear(x: str, name: str) -> str:
        return g.linear(x, weights(f"{name}.weight"))

    x = g.lookup(weights("embed_tokens.weight"), "tokens")
    for layer in (f"layers.{number}" for number in range(sizes.layers)):
        h = norm(x, f"{layer}.input_layernorm")
        q, k, v = (linear(h, f"{layer}.self_attn.{part}_proj") for part in "qkv")
        h = g.attend(
            rotated(g.heads(q, heads)), rotated(g.heads(k, key_heads)), g.heads(v, key_heads)
        )
        x = g.op("Add", x, linear(h, f"{layer}.self_attn.o_proj"))
        h = norm(x, f"{layer}.post_attention_layernorm")
        gate, up = linear(h, f"{layer}.mlp.gate_proj"), linear(h, f"{layer}.mlp.up_proj")
        h = g.op("Mul", g.op("Mul", gate, g.op("Sigmoid", gate)), up)
        x = g.op("Add", x, linear(h, f"{layer}.mlp.down_proj"))
    head = "embed_tokens" if config.get("tie_word_embeddings") else "lm_head"
    return sizes, g.serialized(linear(norm(g.op("Gather", x, "wanted"), "norm"), head))


def gpt2(config: Mapping[str, Any], weights: Weights) -> tuple[Sizes, bytes]:
    """GPT-2, of which there are small ones in many languages."""
    heads = config["n_head"]
    sizes = Sizes(config["n_layer"], heads, heads, config["n_embd"] // heads, config["n_positions"])
    g = Graph(sizes)

    def both(name: str) -> tuple[Array, Array]:
        return weights(f"{name}.weight").T, weights(f"{name}.bias")

    def norm(x: str, name: str) -> str:
        return g.op("LayerNormalization", x, *both(name), epsilon=config["layer_norm_epsilon"])

    places = g.op("Gather", weights("wpe.weight"), "positions")
    x = g.op("Add", g.lookup(weights("wte.weight"), "tokens"), places)
    for layer in (f"h.{number}" for number in range(sizes.layers)):
        h = norm(x, f"{layer}.ln_1")
        thirds = zip(*(np.split(part, 3) for part in both(f"{layer}.attn.c_attn")), strict=True)
        h = g.attend(*(g.heads(g.linear(h, *third), heads) for third in thirds))
        x = g.op("Add", x, g.linear(h, *both(f"{layer}.attn.c_proj")))
        h = g.linear(norm(x, f"{layer}.ln_2"), *both(f"{layer}.mlp.c_fc"))
        h = g.op("Gelu", h, approximate="tanh")
        x = g.op("Add", x, g.linear(h, *both(f"{layer}.mlp.c_proj")))
    last = norm(g.op("Gather", x, "wanted"), "ln_f")
    return sizes, g.serialized(g.linear(last, weights("wte.weight")))


FAMILIES = {"llama": llama, "gpt2": gpt2}
"""By the `model_type` in a model's config.json."""
