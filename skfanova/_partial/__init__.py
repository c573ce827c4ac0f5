"""Tests of curves with gaps."""
