"""The chance that a uniform sample's counting process stays within any band."""
