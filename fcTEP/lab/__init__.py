"""Many runs, and checks of strategies."""
