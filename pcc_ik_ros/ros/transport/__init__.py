"""Getting messages through: discovery, queues, threads, and a client."""
