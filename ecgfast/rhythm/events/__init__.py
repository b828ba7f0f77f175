"""Rhythm events: fibrillation, tachycardias, pauses and patterns of ectopy."""
