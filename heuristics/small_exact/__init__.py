"""Exact methods for one vehicle and few markets."""
