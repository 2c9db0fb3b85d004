"""The adaptive average: empirical-Bayes shrinkage over channels, frequency and time."""
