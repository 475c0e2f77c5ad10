"""The `vnfpp` command line."""

INTERRUPTED = 130
