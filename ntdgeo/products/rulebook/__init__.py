"""What WHO's rules say of each unit, as every command shows it."""
