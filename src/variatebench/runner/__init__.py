"""Plan the cases, execute them and settle the verdicts."""
