"""The methods. They take arrays and frames, open no file and print nothing."""
