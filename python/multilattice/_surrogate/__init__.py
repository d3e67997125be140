"""The fitted series, its statistics and its error report."""
