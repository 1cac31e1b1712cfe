"""Many runs of one scenario: their values, their execution, and what they show together."""
