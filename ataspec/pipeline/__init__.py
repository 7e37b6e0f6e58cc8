"""The stages from responses to report, each run only when it is missing or stale."""
