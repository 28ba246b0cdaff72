"""Measurements, and the independent models and targets that they share with the tests."""
