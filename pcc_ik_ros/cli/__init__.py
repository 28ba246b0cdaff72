"""The pcc-ik command: one module a subcommand."""
