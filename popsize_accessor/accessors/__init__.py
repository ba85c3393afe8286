"""Thin fronts for pandas, Dask and xarray over one shared set of verbs."""
