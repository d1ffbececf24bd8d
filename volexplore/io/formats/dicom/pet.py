"""PET activity as standardised uptake values, by body weight."""

from collections.abc import Sequence

from volexplore.io.formats.dicom import times
from volexplore.io.formats.dicom.planes import Plane

UNITS = {"BQML": "Bq/ml", "GML": "SUV", "CNTS": "counts", "CPS": "counts/s", "PROPCNTS": "counts"}
_PHILIPS_SUV_FACTOR = (0x7053, 0x1000)
# Outside these, a dose was typed in MBq or a weight in grams, and any SUV would be a guess.
_LEAST_DOSE_BQ = 1e4
_MOST_WEIGHT_KG = 1000


class Lacking(Exception):
    """Names what the tags lack for an SUV."""


def suv_factors(planes: Sequence[Plane]) -> list[float]:
    """What each plane's values are multiplied by."""
    first = planes[0]
    if first.dataset.get("Units") == "CNTS":
        return [_philips_factor(plane) for plane in planes]
    if first.dataset.get("Units") != "BQML":
        raise Lacking("a calibration in Bq/ml")
    corrections = first.dataset.get("CorrectedImage")
    if corrections and "ATTN" not in corrections:
        raise Lacking("attenuation correction")
    drug = (first.dataset.get("RadiopharmaceuticalInformationSequence") or [{}])[0]
    weight = first.number("", "PatientWeight") or 0
    dose = _number(drug.get("RadionuclideTotalDose"))
    if not 0 < weight < _MOST_WEIGHT_KG:
        raise Lacking("the patient's weight")
    if not dose > _LEAST_DOSE_BQ:
        raise Lacking("the injected dose in Bq")
    factor = 1000 * weight / dose
    decay = first.dataset.get("DecayCorrection") or "START"
    if decay == "ADMIN":
        return [factor] * len(planes)
    half_life = _number(drug.get("RadionuclideHalfLife"))
    injected = times.moment_of(drug.get("RadiopharmaceuticalStartDateTime"))
    injected = injected or times.seconds_of_day(drug.get("RadiopharmaceuticalStartTime"))
    if not half_life > 0 or injected is None:
        raise Lacking("the half-life or the time of injection")
    scanned = (
        [_middle(plane) for plane in planes] if decay == "NONE" else [_start(planes)] * len(planes)
    )
    return [factor * 2 ** (_elapsed(injected, time, half_life) / half_life) for time in scanned]


def _number(value: object) -> float:
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return 0.0


def _philips_factor(plane: Plane) -> float:
    value = getattr(plane.dataset.get(_PHILIPS_SUV_FACTOR), "value", None)
    if not (factor := _number(value)) > 0:
        raise Lacking("a calibration in Bq/ml")
    return factor


def _acquired(plane: Plane) -> float | None:
    day = plane.dataset.get("AcquisitionDate") or plane.dataset.get("SeriesDate")
    return times.moment(day, plane.dataset.get("AcquisitionTime"))


def _start(planes: Sequence[Plane]) -> float | None:
    """The series' time, unless later processing has set that to after the first acquisition."""
    dataset = planes[0].dataset
    series = times.moment(
        dataset.get("SeriesDate") or dataset.get("AcquisitionDate"), dataset.get("SeriesTime")
    )
    return min(
        (time for time in (series, *map(_acquired, planes)) if time is not None), default=None
    )


def _middle(plane: Plane) -> float | None:
    start = _acquired(plane)
    return None if start is None else start + (plane.number("", "ActualFrameDuration") or 0) / 2000


def _elapsed(injected: float, scanned: float | None, half_life: float) -> float:
    if scanned is None:
        raise Lacking("the time of the scan")
    seconds = scanned - injected
    # Dates may be missing, or shifted by an anonymiser. A dynamic scan starts just before the injection.
    if not -3600 <= seconds < 10 * half_life or min(injected, scanned) < times.DAY:
        seconds = (seconds + 3600) % times.DAY - 3600
    if seconds > 10 * half_life:
        raise Lacking("a time of injection that fits the scan")
    return seconds
