"""Frequency tables of known size, as arrays. The tidy front is `popsize_accessor.simulation`."""
