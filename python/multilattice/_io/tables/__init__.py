"""Tables of numbers in files: bytes → lines → dialect → header → rows."""
