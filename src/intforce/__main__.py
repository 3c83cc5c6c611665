"""``python -m intforce``."""

from intforce.cli.main import main

if __name__ == "__main__":
    main()
