"""Reading surface files, a format to a file. An error says what is wrong, in words that follow the file's name."""
