"""PyTorch definitions, data loading and export, shared by train.py and bench.py."""
