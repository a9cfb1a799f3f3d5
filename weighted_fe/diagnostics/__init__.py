"""Tests, influence and resampling, as functions of a fit."""
