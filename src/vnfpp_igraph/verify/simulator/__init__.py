"""Sends single packets through a placement. It is written apart from the model, to check it."""
