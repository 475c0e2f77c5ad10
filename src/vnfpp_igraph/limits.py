"""Bounds on input, far above real use. Past one, input is refused at once."""

MAX_NODES = 5_000_000
MAX_LINKS = 20_000_000
MAX_CHAIN_LENGTH = 1_000
MAX_QUEUE_LENGTH = 1_000_000_000
MAX_INSTANCES = 10_000_000
# Keeps sums and ratios of rates, sizes, powers and delays finite.
MAX_NUMBER = 1e30
MIN_RATE = 1e-30
