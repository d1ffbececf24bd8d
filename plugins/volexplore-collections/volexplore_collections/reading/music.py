"""A track's timbre, loudness and rhythm."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile
from numpy.lib.stride_tricks import sliding_window_view

from volexplore import Progress
from volexplore_collections.reading.aspects import as_aspect, tamed

_EXCERPT = 45  # seconds, from the middle
_FRAME, _HOP = 0.046, 0.01  # seconds, so that the sample rate does not matter
_BANDS, _LOWEST, _HIGHEST = 40, 20, 11_025  # mel bands, between these frequencies
_CEPSTRAL = 12
_PULSES = np.geomspace(0.5, 16, 11)  # the edges of bands of beats a second
_SLOWEST, _FASTEST = 50, 200  # beats a minute
_TINY = 1e-12


def measure(file: Path) -> dict[str, np.ndarray]:
    # Python opens it, since the decoder takes only some file names.
    with file.open("rb") as stream, soundfile.SoundFile(stream) as sound:
        rate = sound.samplerate
        seconds = sound.frames / rate
        title = " - ".join(filter(None, (sound.artist, sound.title))) if sound.title else ""
        if seconds > _EXCERPT:
            sound.seek(int((seconds - _EXCERPT) / 2 * rate))
        samples = sound.read(_EXCERPT * rate, "float32", always_2d=True).mean(axis=1)
    if not len(samples):
        raise ValueError("it holds no sound")
    if not np.isfinite(samples).all():
        raise ValueError("some of its samples are not numbers")
    bands = _mel_power(samples, rate)
    return {
        "title": np.array(title[:300]),
        "seconds": np.array(seconds),
        "timbre": timbre(bands),
        "loudness": loudness(bands, samples, seconds),
        "rhythm": rhythm(bands),
    }


def summarise(measured: Sequence[dict[str, np.ndarray]], _: Progress) -> dict[str, np.ndarray]:
    aspects = {
        f"aspect {name}": as_aspect(tamed(np.array([one[name] for one in measured])))
        for name in ("timbre", "loudness", "rhythm")
    }
    return aspects | {
        "titles": np.array([str(one["title"]) for one in measured]),
        "seconds": np.array([one["seconds"] for one in measured]),
    }


def timbre(bands: np.ndarray) -> np.ndarray:
    """Mean and deviation of the cepstrum, and of the spectrum's centre, width and flatness."""
    power = bands.sum(axis=1)
    floored = bands / (bands.max() or 1) + 1e-7
    cosines = np.cos(
        np.pi / _BANDS * np.outer(np.arange(_BANDS) + 0.5, np.arange(1, _CEPSTRAL + 1))
    )
    shares = np.sqrt(floored) / np.sqrt(floored).sum(axis=1, keepdims=True)
    centre = shares @ np.arange(_BANDS)
    width = np.sqrt(np.maximum(shares @ np.arange(_BANDS) ** 2 - centre**2, 0))
    roll_off = (shares.cumsum(axis=1) < 0.85).sum(axis=1)
    flatness = np.log(floored).mean(axis=1) - np.log(floored.mean(axis=1))
    frames = np.column_stack([np.log(floored) @ cosines, centre, width, roll_off, flatness])
    weights = np.sqrt(power) + _TINY  # pauses have no timbre
    mean = np.average(frames, axis=0, weights=weights)
    return np.append(mean, np.sqrt(np.average((frames - mean) ** 2, axis=0, weights=weights)))


def loudness(bands: np.ndarray, samples: np.ndarray, seconds: float) -> np.ndarray:
    """The level and its range, and how it runs in time."""
    power = bands.sum(axis=1) + _TINY
    decibels = 10 * np.log10(power / power.max())
    heard = decibels[decibels > -50]
    mean_square = np.mean(np.square(samples, dtype=float)) + _TINY
    halfway = np.searchsorted(power.cumsum(), power.sum() / 2)
    return np.array([
        np.log(mean_square),
        np.log((float(np.abs(samples).max()) ** 2 + _TINY) / mean_square),  # crest
        heard.mean(),
        heard.std(),
        np.mean(power < power.mean()),
        np.log1p(np.argmax(decibels > -3)),  # attack
        np.log1p(halfway),
        halfway / len(power),
        np.log(seconds + _HOP),
    ])  # fmt: skip


def rhythm(bands: np.ndarray) -> np.ndarray:
    """The tempo and how clear it is, the onsets, and how strong pulses of each speed are."""
    levels = np.log1p(1000 * bands / (bands.max() + _TINY))
    rises = np.maximum(np.diff(levels, axis=0, prepend=0), 0).mean(axis=1)
    is_peak = (rises >= np.roll(rises, 1)) & (rises > np.roll(rises, -1))
    onsets = np.count_nonzero(is_peak & (rises > 0.25 * rises.max()))

    size = max(2 * len(rises), 2048)
    smooth = np.convolve(rises - rises.mean(), np.hanning(7))  # a beat falls between two frames
    spectrum = np.abs(np.fft.rfft(smooth, size)) ** 2
    likeness = np.fft.irfft(spectrum)
    lags = np.arange(round(60 / _FASTEST / _HOP), round(60 / _SLOWEST / _HOP))
    beat = lags[likeness[lags].argmax()]
    clarity = max(likeness[beat], 0) / (likeness[0] + _TINY)
    pulses = np.histogram(np.fft.rfftfreq(size, _HOP), _PULSES, weights=spectrum)[0]
    return np.array([
        np.log2(60 / (beat * _HOP) / 100) * min(1, 3 * clarity),  # no beat has no tempo
        clarity,
        np.log1p(onsets / (len(rises) * _HOP)),
        np.log1p(onsets),
        np.log(rises.mean() + 1e-3),
        *np.sqrt(np.maximum(pulses, 0) / (pulses.sum() + _TINY)),
    ])  # fmt: skip


def _mel_power(samples: np.ndarray, rate: int) -> np.ndarray:
    """(frames, bands)."""
    length = max(round(_FRAME * rate), 4)
    size = 1 << (length - 1).bit_length()
    mels = np.log1p(np.fft.rfftfreq(size, 1 / rate) / 700)
    low, high = np.log1p([_LOWEST / 700, _HIGHEST / 700])
    centres, spacing = np.linspace(low, high, _BANDS, retstep=True)
    filters = np.maximum(1 - np.abs(mels[:, None] - centres) / spacing, 0) / (length * size)

    frames = sliding_window_view(np.pad(samples, (length // 2, length)), length)
    starts = np.arange(0, len(frames), _HOP * rate).astype(int)
    window = np.hanning(length)
    parts = np.array_split(starts, len(starts) // 256 + 1)  # which bounds the memory
    return np.vstack(
        [np.abs(np.fft.rfft(frames[at] * window, size)) ** 2 @ filters for at in parts]
    )
