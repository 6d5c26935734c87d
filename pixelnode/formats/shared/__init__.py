"""What several formats have in common. It knows of no one program."""
