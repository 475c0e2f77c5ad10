"""Strategies that find a server with room for a VNF."""
