"""Where a robot reaches, and how well."""
