"""The protocol by which a few plain functions make a problem, and its colonies."""
