"""Many runs or verdicts into a folder that can be resumed: sweeps and surveys."""
