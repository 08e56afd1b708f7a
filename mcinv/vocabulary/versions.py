"""The version of the result file. It also fixes the defaults and the laws that a stored config stands for."""

FORMAT_VERSION = 2
"""Format 1 has no model error, slope priors that do not scale with the rock, Kuster-Toksöz cracks that close
in isolation, and a weaker bound on attenuation."""
