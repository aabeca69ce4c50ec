"""`learner=mixture`: ACE's weight learning, with random subsets and full restart."""
