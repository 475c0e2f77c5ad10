"""Tables as people keep them: CSV text and the sheets of workbooks."""
