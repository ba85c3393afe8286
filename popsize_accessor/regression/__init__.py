"""Covariate models: each unit has a rate of its own, and so stands for its own share of f0."""
