"""The Python form of each command. The public names are those that `pgcl` exports."""
