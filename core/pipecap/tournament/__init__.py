"""Playing one auction, playing many, storing them, and their statistics."""
