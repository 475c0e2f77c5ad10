"""Bounds on input, far above real use. Past one, input is refused at once."""

MAX_NODES = 5_000_000
MAX_LINKS = 20_000_000
MAX_CHAIN_LENGTH = 1_000
MAX_QUEUE_LENGTH = 1_000_000_000
MAX_INSTANCES = 10_000_000
# Keeps sums and ratios of rates, sizes, powers and delays finite.
MAX_NUMBER = 1e30
MIN_RATE = 1e-30
# For a gzipped file, both before and after unpacking.
MAX_FILE_BYTES = 512 * 2**20
# Of a table.
MAX_ROWS = 2_000_000
# Cells of a table, values of JSON or YAML, blocks of GML and elements of XML.
MAX_VALUES = 20_000_000
# Elements in a part of a workbook that holds no cells. Excel allows 65,490 styles.
MAX_STYLE_ELEMENTS = 1_000_000
MAX_NESTING = 100
# One XML tag or comment.
MAX_TAG_BYTES = 16 * 2**20
# Distinct attributes of nodes or of links, and columns of a table.
MAX_ATTRIBUTES = 1_000
# Attributes × nodes, or attributes × links: igraph stores a value for each, stated or not.
MAX_ATTRIBUTE_VALUES = 200_000_000
# Values that the aliases of one YAML file may repeat.
MAX_ALIASED_VALUES = 5_000_000
