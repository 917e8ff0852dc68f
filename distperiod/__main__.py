"""``python -m distperiod``."""

from distperiod.cli import main

if __name__ == "__main__":
    main()
