import os
import sys

import numpy as np
import pytest
import soundfile
from PIL import Image, ImageDraw
from volexplore_collections.collection import Collection

os.environ.setdefault("QT_API", "pyside6")
RATE = 22_050


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder))
    if sys.platform != "linux":
        monkeypatch.setattr("volexplore_collections.reading.cache.user_cache_path", folder.joinpath)
    return folder


@pytest.fixture(scope="session")
def pictures(tmp_path_factory):
    """Six each of discs, stripes and crosses, in red and in blue. Tests must not change them."""
    folder = tmp_path_factory.mktemp("pictures")
    rng = np.random.default_rng(0)
    for shape in ("discs", "stripes", "crosses"):
        (folder / shape).mkdir()
        for number in range(6):
            colour = ("red", "blue")[number % 2]
            picture = Image.new("RGB", (120, 90), (200, 200, 190))
            pen = ImageDraw.Draw(picture)
            x, y = rng.integers(-4, 5, 2) + np.array([60, 45])
            if shape == "discs":
                pen.ellipse((x - 35, y - 35, x + 35, y + 35), colour)
            elif shape == "stripes":
                for left in range(x - 45, x + 45, 20):
                    pen.rectangle((left, 0, left + 9, 90), colour)
            else:
                pen.line((x - 45, y - 35, x + 45, y + 35), colour, 16)
                pen.line((x - 45, y + 35, x + 45, y - 35), colour, 16)
            picture.save(folder / shape / f"{number}.{'png' if number % 3 else 'jpg'}")
    return folder


@pytest.fixture(scope="session")
def music(tmp_path_factory):
    """A hum, a hiss and a beat in each of the four formats. Tests must not change them."""
    folder = tmp_path_factory.mktemp("music")
    rng = np.random.default_rng(0)
    time = np.arange(2 * RATE) / RATE
    for number, ending in enumerate(("wav", "flac", "ogg", "mp3")):
        sounds = {
            "hum": np.sin(2 * np.pi * (110 + 5 * number) * time),
            "hiss": rng.uniform(-1, 1, len(time)),
            "beat": np.sin(2 * np.pi * (900 + 30 * number) * time) * np.exp(-40 * (time % 0.5)),
        }
        for name, samples in sounds.items():
            soundfile.write(folder / f"{name} {number}.{ending}", 0.4 * samples, RATE)
    return folder


@pytest.fixture(scope="session")
def blobs(tmp_path_factory):
    """240 items in four far-apart classes of 60, in order."""
    rng = np.random.default_rng(0)
    values = np.repeat(np.eye(4, 8), 60, axis=0) + 0.08 * rng.normal(size=(240, 8))
    keys = [f"item {row}" for row in range(240)]
    return Collection(
        tmp_path_factory.mktemp("blobs"), "music", keys, keys, [values], seconds=[60] * 240
    )
