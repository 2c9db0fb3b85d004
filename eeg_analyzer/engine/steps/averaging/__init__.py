"""The averaging methods. Each is one estimator, listed in `steps/average.py`."""
