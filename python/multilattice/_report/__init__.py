"""What a series has to say, as charts and as one HTML page. It needs no matplotlib."""
