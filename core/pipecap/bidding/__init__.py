"""How the default answers of a bidder are worked out. The interfaces hand them to plugins."""
