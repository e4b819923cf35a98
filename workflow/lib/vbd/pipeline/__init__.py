"""What the workflow needs around the mathematics: the plan, shards, jobs and recovery."""
