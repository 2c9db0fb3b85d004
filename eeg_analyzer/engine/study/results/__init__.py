"""From the outcomes of single files to a study's result and its tables."""
