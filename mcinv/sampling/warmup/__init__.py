"""Finding every mode, and moves that suit the posterior."""
