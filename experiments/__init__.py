"""A study: config, case, method, indices, record, report."""
