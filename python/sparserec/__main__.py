"""``python -m sparserec`` is the ``sparserec`` command."""

from sparserec._cli import main

if __name__ == "__main__":
    main(prog_name="sparserec")
