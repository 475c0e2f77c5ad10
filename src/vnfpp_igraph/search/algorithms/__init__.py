"""Platypus's NSGA-II, IBEA and MOEA/D, with their slow or faulty methods overridden."""
