"""Come back to a finished study: open its estimates, score them anew, repeat its runs, or add quoted rows."""
