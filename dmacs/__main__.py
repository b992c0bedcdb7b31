"""`python -m dmacs`."""

from dmacs.cli.main import main

if __name__ == "__main__":
    main()
