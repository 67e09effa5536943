"""The results folder: its tables, how they are stored, and how Python reads them."""
