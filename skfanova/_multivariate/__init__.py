"""Tests of independent groups of curves with several channels."""
