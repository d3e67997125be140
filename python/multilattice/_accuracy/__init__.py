"""How far to trust a series: exact, estimated or unknown."""
