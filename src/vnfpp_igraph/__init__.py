"""Place chains of virtual network functions on any network."""
