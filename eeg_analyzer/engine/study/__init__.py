"""Many files: the runner, executors, group statistics and the report."""
