"""Tests of designs with several factors, covariates and error strata."""
