"""The `vnfpp` command line."""
