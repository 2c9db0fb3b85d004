"""Getting each file done: jobs, the executors that run them, and the store of finished ones."""
