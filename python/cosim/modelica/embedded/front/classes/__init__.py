"""Classes: where they are stored, how names are looked up, and what modifiers make of them."""
