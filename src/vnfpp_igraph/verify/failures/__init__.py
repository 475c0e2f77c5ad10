"""What single failures do to a placement, and whether it survives them."""
