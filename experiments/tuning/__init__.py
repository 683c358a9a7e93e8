"""The suite on which `mixed` is tuned: its tables, the rules that can be switched off, and their scores."""
