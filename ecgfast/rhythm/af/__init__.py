"""Atrial fibrillation, beat by beat."""
