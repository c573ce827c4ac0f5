"""Tests of conditions that every subject goes through."""
