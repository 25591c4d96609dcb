"""The figures that a user chooses with `tjlc figure`, one module for each kind."""
