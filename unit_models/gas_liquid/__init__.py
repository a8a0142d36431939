"""Towers and tanks in which a liquid absorbs a gas."""
