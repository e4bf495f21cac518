"""What an operator runs on a whole deployment: init, check, verify, rebuild, backup and restore."""
