"""Playing a track, where there is a sound device."""

from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from volexplore import VolexploreError


class NoSoundDevice(VolexploreError):
    pass


class Player:
    """`backends` are miniaudio's. Without them it takes any that makes a sound."""

    def __init__(self, backends: list[Any] | None = None) -> None:
        self._backends = backends
        self._open = ExitStack()
        self.playing = False
        self.frames_played = 0

    def play(self, file: Path) -> None:
        import miniaudio
        import soundfile

        self.stop()
        audible = [one for one in miniaudio.Backend if one is not miniaudio.Backend.NULL]
        with ExitStack() as stack:
            try:
                sound = stack.enter_context(
                    soundfile.SoundFile(stack.enter_context(file.open("rb")))
                )
            except (OSError, soundfile.SoundFileError) as error:
                raise VolexploreError(f"{file}: it can no longer be read.") from error
            frames = self._frames(sound)
            next(frames)
            try:
                device = miniaudio.PlaybackDevice(
                    miniaudio.SampleFormat.FLOAT32,
                    min(sound.channels, 2),
                    sound.samplerate,
                    backends=self._backends or audible,
                )
                self.playing = True
                stack.enter_context(device).start(frames)
            except miniaudio.MiniaudioError as error:
                self.playing = False
                raise NoSoundDevice("There is no sound device to play on.") from error
            self._open = stack.pop_all()

    def stop(self) -> None:
        self._open.close()
        self.playing = False

    def _frames(self, sound: Any) -> Generator[bytes, int, None]:
        """The device sends how many frames it wants, from a thread of its own."""
        self.frames_played = 0
        wanted = yield b""
        try:
            while len(block := sound.read(wanted, "float32", always_2d=True)):
                if sound.channels > 2:
                    block = np.repeat(block.mean(axis=1, keepdims=True), 2, axis=1)
                self.frames_played += len(block)
                wanted = yield block.tobytes()
        except RuntimeError:  # the rest of the file is damaged
            pass
        self.playing = False
