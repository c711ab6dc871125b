"""Full-size passes that several methods use."""
