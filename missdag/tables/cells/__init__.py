"""Reads a cell: as a number, a level, a limit of detection or a gap."""
