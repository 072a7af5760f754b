"""The AC check: a load flow of each year's peak, with voltages and reactive power."""
