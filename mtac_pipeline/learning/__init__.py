"""The learners. Each turns trials on training instances into a configuration."""
