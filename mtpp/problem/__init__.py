"""The problem: places, travel, offers, the fleet, and the checks on them."""
