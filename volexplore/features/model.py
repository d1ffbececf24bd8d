"""All that turns a volume into a feature table. Recipes and projects keep it."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from volexplore.boxes import stride_for
from volexplore.errors import BadValue
from volexplore.features.base import Grid
from volexplore.features.choices import Choice
from volexplore.features.scaling import Scale, channel_mixing
from volexplore.volume import Volume

SURVEY_VOXELS = 600_000
_MOST_STRETCH = 4  # how far a recipe's filters may grow or shrink, in voxels, on another grid


class FeatureModel(BaseModel):
    """`length` is the unit of detail, in the volume's unit.

    A column is `(raw - offset) * factor`, after its entry in `compressors` if it has one.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    choices: tuple[Choice, ...] = Field(min_length=1)
    length: float = Field(gt=0)
    scales: tuple[Scale, ...] = Field(min_length=1)
    mixing: tuple[tuple[float, ...], ...]
    compressors: dict[int, Scale] = {}
    offsets: tuple[float, ...] = ()
    factors: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        square = all(len(row) == len(self.scales) for row in (self.mixing, *self.mixing))
        known = all(0 <= column < len(self.factors) for column in self.compressors)
        if not (square and known and len(self.offsets) == len(self.factors)):
            raise ValueError("its parts differ in size")
        return self

    @classmethod
    def fit(
        cls, volume: Volume, samples: np.ndarray, around: np.ndarray, choices: Sequence[Choice]
    ) -> Self:
        """Fit the channels' scales to what `survey` found. The columns' come from `with_columns`."""
        scales = _fit_scales(samples, around, [None] * len(samples))
        mixing = channel_mixing(np.stack([scale(row) for scale, row in zip(scales, samples)]))
        return cls(
            choices=tuple(choices), length=finest(volume), scales=scales, mixing=mixing.tolist()
        )

    def rescaled(self, samples: np.ndarray, around: np.ndarray) -> Self:
        """With the channels' scales fitted to the `survey` of another volume."""
        return self.model_copy(update={"scales": _fit_scales(samples, around, self.scales)})

    def grid(self, volume: Volume) -> Grid:
        own = finest(volume)
        length = np.clip(self.length, own / _MOST_STRETCH, own * _MOST_STRETCH)
        step = np.where(np.array(volume.shape) > 1, length / volume.spacing, 0)
        return Grid(
            volume.shape, volume.affine, step, volume.channel_names, volume.fields,
            self.scales, np.array(self.mixing),
        )  # fmt: skip

    def names(self, volume: Volume) -> list[str]:
        return [name for choice in self.choices for name in choice.build().names(self.grid(volume))]

    def cluster_weights(self, volume: Volume) -> np.ndarray:
        weights = [choice.build().cluster_weights(self.grid(volume)) for choice in self.choices]
        return np.concatenate(weights).astype(np.float32)

    def with_columns(self, volume: Volume, raw: np.ndarray) -> Self:
        """Fit the columns' scales to a table, so that each set counts by its weight alone."""
        compressors: dict[int, Scale] = {}
        offsets, factors, variances = [], [], []
        for choice, columns in zip(self.choices, self.spans(volume)):
            scaling, part = choice.build().scaling, raw[:, columns]
            if scaling == "robust":
                sample = part[:: -(-len(part) // SURVEY_VOXELS)].T
                fitted = [Scale.fit(column) for column in sample]
                compressors |= dict(enumerate(fitted, columns.start))
                part = np.column_stack([scale(column) for scale, column in zip(fitted, sample)])
            mean, deviation = _moments(part)
            varies = deviation > 1e-6 * np.abs(mean)
            factor = (
                np.ones(len(mean)) if scaling == "none" else varies / np.where(varies, deviation, 1)
            )
            offsets.append(mean * (scaling != "none"))
            factors.append(factor)
            variances.append(((deviation * factor) ** 2).sum())
        shares = [
            np.sqrt(np.mean(variances) / variance) if variance else 1 for variance in variances
        ]
        weighted = [f * share * c.weight for f, share, c in zip(factors, shares, self.choices)]
        offset, factor = (tuple(np.concatenate(parts).tolist()) for parts in (offsets, weighted))
        return self.model_copy(
            update={"compressors": compressors, "offsets": offset, "factors": factor}
        )

    def scaled(self, raw: np.ndarray) -> np.ndarray:
        """The table as projected: float32, and `raw` itself, overwritten, where that is float32."""
        if not self.factors:  # a forest needs no column scales
            return raw.astype(np.float32, copy=False)
        if raw.shape[1] != len(self.factors):
            raise BadValue(f"This volume gives {raw.shape[1]} features, not {len(self.factors)}.")
        for column, compressor in self.compressors.items():
            raw[:, column] = compressor(raw[:, column])
        table = raw.astype(np.float32, copy=False)
        if any(self.offsets) or set(self.factors) != {1}:
            table -= np.array(self.offsets, np.float32)
            table *= np.array(self.factors, np.float32)
        return table

    def spans(self, volume: Volume) -> list[slice]:
        """The columns of each set."""
        counts = [len(choice.build().names(self.grid(volume))) for choice in self.choices]
        return [slice(int(end - count), int(end)) for count, end in zip(counts, np.cumsum(counts))]


def finest(volume: Volume) -> float:
    return float(min(volume.spacing[np.array(volume.shape) > 1], default=1.0))


def _fit_scales(
    samples: np.ndarray, around: np.ndarray, like: Sequence[Scale | None]
) -> tuple[Scale, ...]:
    return tuple(
        Scale.fit(inside, np.append(inside, others[np.isfinite(others)]), old)
        for inside, others, old in zip(samples, around, like)
    )


def survey(data: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Samples of the channels, (channel, n): of the voxels in the mask, and of all."""
    every = (slice(None, None, stride_for(inside.shape, SURVEY_VOXELS)),) * 3
    coarse = data[(slice(None), *every)]
    samples = coarse[:, inside[every]]
    if samples.shape[1] < 1000:  # a small mask can slip between the samples
        samples = data[:, inside]
    return samples, coarse.reshape(len(data), -1)


def _moments(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and deviation of the columns, in float64 and without a copy of the table."""
    first, sums = table[0].astype(float), np.zeros((2, table.shape[1]))
    for start in range(0, len(table), 1 << 14):
        offsets = table[start : start + (1 << 14)] - first
        sums += np.einsum("nd->d", offsets), np.einsum("nd,nd->d", offsets, offsets)
    mean, square = sums / len(table)
    return first + mean, np.sqrt(np.maximum(square - mean**2, 0))
