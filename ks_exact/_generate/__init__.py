"""What computes, fits and checks the tables. No test or distribution imports it."""

from .._arrays.extension import Extension

compiled = Extension(__name__)
