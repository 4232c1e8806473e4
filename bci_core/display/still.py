"""Keeps a picture that is costly to draw for as long as it does not change."""

from __future__ import annotations

import ctypes
from collections.abc import Callable

from pyglet import gl


class Still:
    """Copies the whole window, so what it keeps must be the first thing drawn in a frame."""

    def __init__(self, width: int, height: int) -> None:
        self._area = (0, 0, width, height)
        self._shown: object = None
        self._kept = False
        self._window, self._copy, pixels = gl.GLint(), gl.GLuint(), gl.GLuint()
        gl.glGetIntegerv(gl.GL_FRAMEBUFFER_BINDING, ctypes.byref(self._window))
        gl.glGenRenderbuffers(1, ctypes.byref(pixels))
        gl.glBindRenderbuffer(gl.GL_RENDERBUFFER, pixels)
        gl.glRenderbufferStorage(gl.GL_RENDERBUFFER, gl.GL_RGB8, width, height)
        gl.glGenFramebuffers(1, ctypes.byref(self._copy))
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._copy)
        gl.glFramebufferRenderbuffer(
            gl.GL_FRAMEBUFFER, gl.GL_COLOR_ATTACHMENT0, gl.GL_RENDERBUFFER, pixels
        )
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._window.value)

    def draw(self, state: object, paint: Callable[[], None]) -> None:
        """`state` holds all that the picture depends on. Seen twice in a row, it is kept."""
        unchanged = state == self._shown
        if unchanged and self._kept:
            self._transfer(self._copy.value, self._window.value)
            return
        paint()
        if unchanged:
            self._transfer(self._window.value, self._copy.value)
        self._shown, self._kept = state, unchanged

    def _transfer(self, source: int, target: int) -> None:
        gl.glBindFramebuffer(gl.GL_READ_FRAMEBUFFER, source)
        gl.glBindFramebuffer(gl.GL_DRAW_FRAMEBUFFER, target)
        gl.glBlitFramebuffer(*self._area, *self._area, gl.GL_COLOR_BUFFER_BIT, gl.GL_NEAREST)
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._window.value)
