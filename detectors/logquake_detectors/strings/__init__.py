"""Kernels that work on Polars' columns of strings where they lie."""
