"""Option chains on several underlyings as one market, whose scenarios are their joint prices."""
