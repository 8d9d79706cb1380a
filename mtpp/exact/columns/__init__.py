"""Proofs by generating whole routes."""
