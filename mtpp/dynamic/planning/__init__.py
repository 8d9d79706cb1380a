"""What the built-in policies plan with: trips, purchases, the search, and the hindsight model's proof."""
