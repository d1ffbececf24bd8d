"""NetCDF 3 and 4, and CDF-5."""
