"""What a market's assets span."""
