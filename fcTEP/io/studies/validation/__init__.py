"""What makes a study wrong or suspect, beyond what each column's declaration says."""
