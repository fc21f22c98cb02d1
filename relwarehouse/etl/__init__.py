"""Reading, mapping, checking and loading records, and counting lives from them."""
