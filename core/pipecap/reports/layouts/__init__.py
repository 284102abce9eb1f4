"""Which tables, sentences and figures each kind of study shows, and in what order."""
