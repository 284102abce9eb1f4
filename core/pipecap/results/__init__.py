"""What the API returns. A result holds data, and leaves its layout to `reports`."""
