"""The sources of data, one file for each. docs/reference/data.md gives the evidence for their recipes.

Each file defines `entries(data_folder)`, which returns an `Entry` for each of its tensors. It may also define
`CHECKSUMS`, the SHA-256 of its official files by name, and `SUITES`, the lists of tensors that one word stands for.
"""
