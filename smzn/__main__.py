from smzn.cli.main import main

main()
