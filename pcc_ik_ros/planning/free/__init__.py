"""Motions that find their own way round the obstacles."""
