"""Learning for searches that improve a solution for as long as they run, so that what counts is the objective over time."""
