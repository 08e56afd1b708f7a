"""The Markov transitions. Each leaves the posterior invariant on its own."""
