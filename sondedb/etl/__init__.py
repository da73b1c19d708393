"""From files to the archive: readers (a module per format), the loader, downloads."""
