"""The terms of a series and what they add up to, with no word on how well that fits a function."""
