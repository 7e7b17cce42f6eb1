"""Reading recordings and tables, one file per format."""
