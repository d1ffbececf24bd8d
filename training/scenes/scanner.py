"""From a painted canvas to an image, with the faults of scanners, microscopes and cameras."""

import numpy as np
from scipy import ndimage

from training.scenes import shapes
from training.scenes.canvas import Canvas
from training.scenes.noise import log_uniform, smooth_noise


def scan(canvas: Canvas, planes: int) -> np.ndarray:
    """(channel, slice, row, column), where each slice is the mean of so many of the canvas's."""
    rng = canvas.rng
    blur = log_uniform(rng, 0.3, 1.0) if canvas.chance(0.8) else rng.uniform(1, 2.2)
    blur = min(blur, canvas.most_blur)
    across = blur * (rng.uniform(1, 2) if canvas.chance(0.2) else 1) / canvas.stride
    blank = None
    if canvas.chance(0.1):  # the field of view ends
        radius = 0.7 * canvas.extent.max()
        middle = canvas.somewhere(0) + shapes.direction(canvas) * radius * rng.uniform(0, 0.7)
        blank = shapes.ellipsoid(canvas, canvas.everywhere, middle, radius, 0.05) < 0
        canvas.parts[blank] = canvas.new_parts()
    colours = canvas.is_picture and canvas.channels == 3 and canvas.chance(0.7)
    channels = []
    for levels in canvas.values[: canvas.channels]:
        image = _textured(canvas, levels)
        if across > 0.4 and not canvas.is_picture:
            image = ndimage.gaussian_filter1d(image, across, 0, truncate=2.5)
        image = image.reshape(-1, planes, *image.shape[1:]).mean(axis=1)
        image = ndimage.gaussian_filter(image, (0, blur, blur), truncate=2.5)
        if colours and channels:  # a photograph's channels are much alike
            image = channels[0] * np.float32(rng.uniform(0.3, 1)) + np.float32(0.2) * image
        image = _developed(canvas, image, blur)
        if blank is not None:
            image[blank[planes // 2 :: planes]] = image.min() - rng.uniform(0, 3)
        channels.append(image)
    return np.stack(channels)


def _textured(canvas: Canvas, levels: np.ndarray) -> np.ndarray:
    rng = canvas.rng
    fine, coarse = canvas.values[canvas.channels :]
    image = levels + fine * smooth_noise(rng, canvas.shape, rng.uniform(0.5, 1.3), canvas.stride)
    if canvas.chance(0.25):  # fibres
        squeeze = rng.integers(1, 5)
        grain = rng.uniform(2, 6)
        image += coarse * smooth_noise(rng, canvas.shape, grain, 1, squeeze, rng.integers(-3, 4))
    else:
        image += coarse * canvas.noise(rng.uniform(1.2, 4))
    image += canvas.noise(14) * (0.3 * rng.random() ** 2)
    if canvas.is_picture and canvas.chance(0.2):  # in a radiograph, other things lie over it
        for _ in range(rng.integers(1, 4)):
            shadow = canvas.cover(8 * canvas.noise(rng.uniform(5, 14)), log_uniform(rng, 1, 6))
            image += shadow * rng.normal(0, 0.5)
    return image


def _developed(canvas: Canvas, image: np.ndarray, blur: float) -> np.ndarray:
    """With noise, uneven gain and a detector's response."""
    rng = canvas.rng
    shape = image.shape
    dark = np.percentile(image[:, ::4, ::4], rng.choice([1, 99]))
    if canvas.chance(0.2):
        gain = smooth_noise(rng, shape, 20 * canvas.zoom, canvas.stride) * rng.uniform(0.05, 0.3)
        image = (image - dark) * np.exp(gain) + dark
    if canvas.chance(0.15) and len(image) > 1:  # each slice was taken by itself
        image = (image - dark) * rng.normal(1, rng.uniform(0.01, 0.08), (len(image), 1, 1)).astype(
            "f4"
        ) + dark
    kind = rng.random()
    if kind < 0.25:
        noise = smooth_noise(rng, shape, 0.5, 2)
    elif kind < 0.6:
        noise = rng.standard_normal(shape, np.float32)
    elif kind < 0.9:
        noise = smooth_noise(rng, shape, max(rng.uniform(0.5, 1), 0.7 * blur), canvas.stride**2)
    else:  # the speckle of ultrasound, and the streaks of CT
        noise = smooth_noise(
            rng, shape, rng.uniform(1.5, 3), 3, rng.integers(2, 5), rng.integers(-1, 2)
        )
    if canvas.chance(0.3):  # counted photons are noisier where there are more
        signal = np.abs(image - dark)
        noise *= np.sqrt(
            signal / (signal[:, ::4, ::4].mean() + 1e-6) + np.float32(rng.uniform(0.02, 0.5))
        )
    image = image + noise * (canvas.noisiness * (rng.uniform(1.5, 3) if canvas.chance(0.08) else 1))
    if canvas.chance(0.15):  # a response that is not linear
        centred = (image - np.median(image[:, ::4, ::4])) / image[:, ::4, ::4].std()
        image = np.exp(
            np.clip(centred, -4, 4) * np.float32(rng.uniform(0.2, 0.7) * rng.choice([-1, 1]))
        )
    if canvas.chance(0.15):  # a detector that saturates
        image = np.minimum(image, np.percentile(image[:, ::3, ::3], rng.uniform(85, 99)))
    return image.astype(np.float32, copy=False)
