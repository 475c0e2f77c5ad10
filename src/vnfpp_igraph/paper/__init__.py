"""The paper's three strategies for finding a server, and its decoders."""
