"""The steps between users' files and the methods, which commands share."""
