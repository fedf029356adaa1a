"""Fans, scenario reduction and tree construction."""
