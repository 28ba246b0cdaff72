"""How far the body is from obstacles, and from itself."""
