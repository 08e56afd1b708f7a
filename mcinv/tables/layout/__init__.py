"""Where the blocks of data lie among the cells, with their headings and captions."""
