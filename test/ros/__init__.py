"""Tests that talk to a real node over DDS."""
