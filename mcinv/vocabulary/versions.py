"""The version of the result file. It also fixes the defaults and the laws that a stored config stands for."""

FORMAT_VERSION = 4
"""`problem/older_formats.py` holds how the earlier ones differ."""
