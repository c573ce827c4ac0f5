"""Tests of independent groups of curves with one channel."""
