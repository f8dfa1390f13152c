"""The one reader of an argument that describes a distribution."""
