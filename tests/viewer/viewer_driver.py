"""Starts the viewer on a small scene, sends it input with xdotool, and reads its screen."""

import os
import signal
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager

import numpy as np
from PIL import ImageGrab

SIZE = 1100, 600
MIDDLE = 475, 292  # of the picture, between the panels
SCENE = """\
# My scene.
[settings]
tonemap = "none"

[environment]
color = [0, 0, 0]

[[cameras]]
position = [0, 0, 6]   # in front
target = [0, 0, 0]

[materials.mine]
shader = "mine.glsl"

[[objects]]
name = "ball"
mesh = "sphere"
material = "mine"
position = [0, 1.5, 0]
static = false

[[reflection_probes]]
name = "probe"
color = [1, 1, 1]
position = [0, 0, 0]   # keep this comment
size = [4, 4, 4]
"""
SHADER = '#include "tint.glsl"\nvec4 Shade(Surface s) { return vec4(kTint, 1.0); }\n'
RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return result


class Driver:
    def __init__(self, display, folder, prelude):
        self.display = display
        self.folder = folder
        self.pause = 0.1  # seconds after each step of input
        self.scene = folder / "scene.toml"
        self.environment = {**os.environ, "DISPLAY": display}
        self.environment.pop("WAYLAND_DISPLAY", None)
        self.scene.write_text(SCENE)
        (folder / "mine.glsl").write_text(SHADER)
        self.tint("1, 0, 0")
        start = f"import sys; {prelude}; from renderer.cli import main; main()"
        command = [
            sys.executable,
            "-c",
            start,
            "view",
            "scene.toml",
            "--size",
            f"{SIZE[0]}x{SIZE[1]}",
        ]
        with (folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                command, cwd=folder, env=self.environment, stdout=log, stderr=log
            )

    def tint(self, values):
        """Saves as editors do, by renaming a new file over the old."""
        (self.folder / "new").write_text(f"\nconst vec3 kTint = vec3({values});")
        (self.folder / "new").replace(self.folder / "tint.glsl")

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def do(self, *steps):
        for step in steps:
            subprocess.run(["xdotool", *step.split()], env=self.environment, check=True)
            time.sleep(self.pause)

    @contextmanager
    def in_one_frame(self):
        """Holds the viewer still, so that it gets all this input at once, as after a slow frame."""
        self.process.send_signal(signal.SIGSTOP)
        pause, self.pause = self.pause, 0
        yield
        self.pause = pause
        self.process.send_signal(signal.SIGCONT)

    def drag(self, start, offset, button=1):
        moves = (
            "mousemove {} {}".format(*np.add(start, np.multiply(offset, part)).astype(int))
            for part in (0.2, 0.6, 1)
        )
        self.do(
            "mousemove {} {}".format(*start), f"mousedown {button}", *moves, f"mouseup {button}"
        )

    def pan(self, pixels):
        self.do("keydown shift")
        self.drag((300, 450), (pixels, 0))
        self.do("keyup shift")

    def where(self, color, tolerance=2):
        """The middle of the pixels of a colour, if there are many."""
        assert self.process.poll() is None, self.log
        screen = ImageGrab.grab(xdisplay=self.display)
        matches = [255 * (abs(value - each) <= tolerance) for each in color for value in range(256)]
        rows, columns = np.nonzero(np.asarray(screen.point(matches).convert("L")) == 255)
        return (round(columns.mean()), round(rows.mean())) if len(rows) > 1500 else None

    def shows_an_error(self):
        return self.where((84, 10, 10), 8)

    def saved(self):
        count = self.log.count("Saved ")
        self.do("key ctrl+s")
        until(lambda: self.log.count("Saved ") > count)
        return tomllib.loads(self.scene.read_text())

    def title(self):
        command = ["xdotool", "search", "--name", "renderer", "getwindowname"]
        return subprocess.check_output(command, env=self.environment, text=True)
