"""How draws are judged: mergeable tallies and the checks that read them."""
