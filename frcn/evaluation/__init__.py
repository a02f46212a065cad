"""Labelled corpora, and a model's scores on them."""

from .scoring import Estimator, Method, Variant, evaluate, noise_for

__all__ = ["Estimator", "Method", "Variant", "evaluate", "noise_for"]
