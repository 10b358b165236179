"""Scores, calibration, and simulated scenes to score against."""
