"""Only the CSV and casting parts. The usual hook adds Flight, S3 and the C++ headers."""

hiddenimports = ["pyarrow.compute", "pyarrow.pandas_compat", "pyarrow.vendored.version"]
