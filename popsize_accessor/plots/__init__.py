"""Seaborn facets. Importing a module of this folder imports seaborn, so do it late."""
