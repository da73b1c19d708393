"""Run afresh for each click."""

from sondedb.dashboard import frame

if __name__ == "__main__":
    frame.draw()
