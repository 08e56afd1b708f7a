"""The stages of the chain. Each takes a record and gives one."""
