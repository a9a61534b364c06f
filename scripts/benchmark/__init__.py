"""The contenders of bench.py, and the files that they run on."""
