"""Payoffs written as text: their parser, and where they bend or jump."""
