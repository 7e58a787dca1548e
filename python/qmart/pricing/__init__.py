"""The front door: validate once, choose the method, and hand back verified bounds."""
