"""Two sound cards that exist only in software, and a recording of what each was given.

They are null sinks of a private PulseAudio server, which programs reach through ALSA. As on many
computers, the first in the list is a monitor's, and the system's default is the other.
"""

import os
import shutil
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pylsl

RATE = 48000
THRESHOLD = 0.005
MONITOR, DESK = "HDMI_monitor", "Desk_speakers"
AVAILABLE = bool(shutil.which("pulseaudio") and shutil.which("parec"))
NEEDS = "needs Debian's pulseaudio, pulseaudio-utils, libasound2-plugins and libportaudio2"


@contextmanager
def virtual_speakers():
    """Yields the environment in which a process finds them, and no other sound card."""
    with tempfile.TemporaryDirectory() as home:
        socket, alsa = Path(home, "socket"), Path(home, "alsa.conf")
        devices = {MONITOR: MONITOR, DESK: DESK, "default": DESK}
        alsa.write_text(
            "".join(f"pcm.{name} {{ type pulse device {to} }}\n" for name, to in devices.items())
        )
        environment = {"PULSE_SERVER": f"unix:{socket}", "ALSA_CONFIG_PATH": str(alsa)}
        modules = [
            f"null-sink sink_name={name} rate={RATE} norewinds=1" for name in (MONITOR, DESK)
        ]
        modules += [f"native-protocol-unix socket={socket} auth-anonymous=1"]
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no"]
        command += [f"--load=module-{module}" for module in modules]
        private = {"HOME": home, "XDG_RUNTIME_DIR": home, "XDG_CONFIG_HOME": home}
        server = subprocess.Popen(command, env=os.environ | private, stderr=subprocess.DEVNULL)
        try:
            while not socket.exists():
                assert server.poll() is None, "PulseAudio did not start."
                time.sleep(0.02)
            yield os.environ | environment
        finally:
            server.kill()
            server.wait()


class Microphone:
    """Inside `with`, it records one speaker. Afterwards it has `samples`, and their LSL `times`."""

    def __init__(self, speaker, environment):
        command = ["parec", f"--device={speaker}.monitor", f"--rate={RATE}", "--channels=1"]
        command += ["--format=float32le", "--latency-msec=5"]
        self._process = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE)
        self._pieces, self._arrivals = [], []
        self._thread = threading.Thread(target=self._listen)

    def __enter__(self):
        self._thread.start()
        while not self._pieces and self._thread.is_alive():
            time.sleep(0.02)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._thread.join()
        self._process.communicate()
        data = b"".join(self._pieces)
        self.samples = np.frombuffer(data[: len(data) // 4 * 4], "<f4")
        # Each sample is timed by the promptest delivery within a quarter of a second of it.
        ends = np.cumsum([len(piece) for piece in self._pieces]) / 4 / RATE
        starts = np.array(self._arrivals) - ends
        near = zip(*np.searchsorted(ends, [ends - 0.25, ends + 0.25]), strict=True)
        promptest = [starts[first:last].min() for first, last in near]
        seconds = np.arange(len(self.samples)) / RATE
        self.times = seconds + np.interp(seconds, ends, promptest)

    def sounds(self, silence=0.2):
        """The onset and the samples of each stretch of sound."""
        loud = np.flatnonzero(np.abs(self.samples) > THRESHOLD)
        stretches = np.split(loud, np.flatnonzero(np.diff(loud) > silence * RATE) + 1)
        return [(self.times[s[0]], self.samples[s[0] : s[-1]]) for s in stretches if len(s)]

    def _listen(self):
        while piece := self._process.stdout.read1():
            self._arrivals.append(pylsl.local_clock())
            self._pieces.append(piece)
