"""What each failure of a server, switch, link or domain does to a placement."""
