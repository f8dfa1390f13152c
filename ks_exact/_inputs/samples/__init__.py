"""The one reader of samples: dtypes, times, axes and missing values."""
