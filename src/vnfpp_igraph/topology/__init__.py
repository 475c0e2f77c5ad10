"""Networks: generators, the meaning of attributes, the array view and symmetry."""
