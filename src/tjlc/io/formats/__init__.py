"""One module a file format. `tjlc.io.tensor_file` says what each must offer."""
