"""`python -m mtac_pipeline +experiment=NAME`."""

from mtac_pipeline.cli.hydra_app import main

if __name__ == "__main__":
    main()
