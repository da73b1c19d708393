"""`python -m sondedb` is the `sondedb` command."""

from sondedb.cli import main

if __name__ == "__main__":
    main()
