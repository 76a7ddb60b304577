from logquake.cli.main import main

main()
