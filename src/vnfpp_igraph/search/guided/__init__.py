"""The guided search: constructed placements, and variation that is told what costs what."""
