"""OME-Zarr's names for units."""

OME_UNITS = {
    "km": "kilometer", "m": "meter", "cm": "centimeter", "mm": "millimeter",
    "µm": "micrometer", "nm": "nanometer", "Å": "angstrom",
}  # fmt: skip
OME_TIME_UNITS = {
    "d": "day", "h": "hour", "min": "minute", "s": "second", "ms": "millisecond",
    "µs": "microsecond", "ns": "nanosecond",
}  # fmt: skip
