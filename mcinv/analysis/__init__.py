"""What is made of a posterior: verdicts, summaries, predictions and studies."""
