"""Samples to statistics, with their location and sign. No probability here."""

from .._arrays.extension import Extension

compiled = Extension(__name__)
