"""The result file, the checkpoint and exports."""
