"""The chance that a uniform sample's counting process stays within any band."""

from ..._arrays.extension import Extension

compiled = Extension(__name__)
