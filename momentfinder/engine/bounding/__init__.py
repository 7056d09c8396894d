"""Sharp identified sets: the values at which a population is a mixture over the effects."""
