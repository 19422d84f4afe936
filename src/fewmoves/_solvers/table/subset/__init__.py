"""Whole rows that are kept or not: of the sample, or of the sample and a pool together."""
