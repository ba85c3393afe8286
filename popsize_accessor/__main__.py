"""``python -m popsize_accessor`` is the ``popsize`` command."""

if __name__ == "__main__":
    from popsize_accessor.pipeline.cli import main

    main(prog_name="popsize")
