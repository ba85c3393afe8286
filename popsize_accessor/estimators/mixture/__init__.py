"""The fit behind `PoissonMixture`.

A zero-truncated mixture of Poisson distributions is also a mixture of zero-truncated ones, whose
weights w are shares of the *observed* units. In that form the likelihood is smooth at λ = 0,
where a component is all singletons and stands for infinitely many hidden units.
"""
