"""The methods of Heinonen (2007), a file each."""
