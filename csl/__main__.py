from csl.cli.main import run

run()
