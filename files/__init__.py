"""Reading text and arrays as people save them, for matrices, captures and designs alike."""
