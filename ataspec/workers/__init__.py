"""The one Executor that all parallel work uses, and the places where it can run."""
