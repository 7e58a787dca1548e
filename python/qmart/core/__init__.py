"""What every solver and market agree on: the protocols, the results, and their proof."""
