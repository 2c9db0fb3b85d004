"""The averaging methods. Each is one estimator, listed in `average.py`."""
