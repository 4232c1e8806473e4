"""3D drawing in a PsychoPy window, with the fixed-function OpenGL that every driver has.

A mesh goes to the driver once and then costs one call a frame, however many things are in it.
Light and shade are baked into its colours.
"""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pyglet import gl  # a stand-in until first used, so importing this needs no screen

from bci_core.arrays import Array


class Texture:
    """A picture (height, width, 3 or 4) of bytes; its first row is at v = 0."""

    def __init__(self, pixels: Array, *, repeat: bool = False, mipmaps: bool = False) -> None:
        pixels = np.ascontiguousarray(pixels, np.uint8)
        height, width, depth = pixels.shape
        self.id = gl.GLuint()
        gl.glGenTextures(1, ctypes.byref(self.id))
        gl.glBindTexture(gl.GL_TEXTURE_2D, self.id)
        edge = gl.GL_REPEAT if repeat else gl.GL_CLAMP_TO_EDGE
        for name, value in (
            (gl.GL_TEXTURE_WRAP_S, edge),
            (gl.GL_TEXTURE_WRAP_T, edge),
            (gl.GL_TEXTURE_MAG_FILTER, gl.GL_LINEAR),
            (gl.GL_TEXTURE_MIN_FILTER, gl.GL_LINEAR_MIPMAP_NEAREST if mipmaps else gl.GL_LINEAR),
            (gl.GL_GENERATE_MIPMAP, mipmaps),
        ):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, name, value)
        gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
        layout = gl.GL_RGBA if depth == 4 else gl.GL_RGB
        data = (layout, gl.GL_UNSIGNED_BYTE, pixels.ctypes.data)
        gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, gl.GL_RGBA8, width, height, 0, *data)
        gl.glBindTexture(gl.GL_TEXTURE_2D, 0)


class Mesh:
    """Corners (..., 3) of triangles or lines, with colours from 0 to 1 as RGB or RGBA."""

    def __init__(
        self,
        corners: Array,
        colours: ArrayLike | None = None,
        *,
        texture: Texture | None = None,
        uv: Array | None = None,
        kind: Literal["triangles", "lines", "points"] = "triangles",
    ) -> None:
        self._texture = texture
        self.id = gl.glGenLists(1)
        arrays = [(gl.GL_VERTEX_ARRAY, gl.glVertexPointer, corners)]
        if colours is not None:
            spread = np.broadcast_to(colours, (*corners.shape[:-1], np.shape(colours)[-1]))
            arrays.append((gl.GL_COLOR_ARRAY, gl.glColorPointer, spread))
        if uv is not None:
            arrays.append((gl.GL_TEXTURE_COORD_ARRAY, gl.glTexCoordPointer, uv))
        packed = [np.ascontiguousarray(values, np.float32) for _, _, values in arrays]
        gl.glPushClientAttrib(gl.GL_CLIENT_VERTEX_ARRAY_BIT)
        gl.glBindBuffer(gl.GL_ARRAY_BUFFER, 0)
        for (role, point_at, _), values in zip(arrays, packed, strict=True):
            gl.glEnableClientState(role)
            point_at(values.shape[-1], gl.GL_FLOAT, 0, values.ctypes.data)
        gl.glNewList(self.id, gl.GL_COMPILE)
        gl.glDrawArrays(getattr(gl, f"GL_{kind.upper()}"), 0, corners.size // 3)
        gl.glEndList()
        gl.glPopClientAttrib()

    def draw(self) -> None:
        gl.glColor4f(1, 1, 1, 1)
        if self._texture:
            gl.glEnable(gl.GL_TEXTURE_2D)
            gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture.id)
        gl.glCallList(self.id)
        if self._texture:
            gl.glDisable(gl.GL_TEXTURE_2D)


def draw_all(meshes: list[Mesh], colour: tuple[float, ...]) -> None:
    """Draw many plain meshes in one colour, with one call."""
    gl.glColor4f(*colour)
    ids = (gl.GLuint * len(meshes))(*(mesh.id for mesh in meshes))
    gl.glCallLists(len(meshes), gl.GL_UNSIGNED_INT, ids)


def triangles(grid: Array) -> Array:
    """Cut a grid (rows, columns, k) of values into triangles (n, 3, k)."""
    a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, grid.shape[-1])


def frustum(field: float, aspect: float, near: float, far: float, shift: Any = (0, 0)) -> Array:
    """A projection with a vertical field in degrees. `shift` moves the picture, in half screens."""
    focal = 1 / np.tan(np.radians(field) / 2)
    return np.array(
        [
            [focal / aspect, 0, -shift[0], 0],
            [0, focal, -shift[1], 0],
            [0, 0, (far + near) / (near - far), 2 * far * near / (near - far)],
            [0, 0, -1, 0],
        ]
    )


def looking(eye: Array, right: Array, up: Array) -> Array:
    """The matrix of a camera at `eye`, from the unit vectors along its picture's two edges."""
    matrix = np.eye(4)
    matrix[:3, :3] = right, up, np.cross(right, up)
    matrix[:3, 3] = -matrix[:3, :3] @ eye
    return matrix


@contextmanager
def camera(projection: Array, view: Array) -> Iterator[None]:
    """Draw through a camera, then leave OpenGL as PsychoPy had it."""
    gl.glPushAttrib(gl.GL_ALL_ATTRIB_BITS)
    gl.glUseProgram(0)
    gl.glActiveTexture(gl.GL_TEXTURE0)
    gl.glDisable(gl.GL_TEXTURE_2D)
    gl.glDisable(gl.GL_BLEND)
    gl.glBlendFunc(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA)
    for mode, matrix in (gl.GL_PROJECTION, projection), (gl.GL_MODELVIEW, view):
        gl.glMatrixMode(mode)
        gl.glPushMatrix()
        gl.glLoadMatrixd((gl.GLdouble * 16)(*matrix.T.ravel()))
    try:
        yield
    finally:
        for mode in gl.GL_PROJECTION, gl.GL_MODELVIEW:
            gl.glMatrixMode(mode)
            gl.glPopMatrix()
        gl.glPopAttrib()
