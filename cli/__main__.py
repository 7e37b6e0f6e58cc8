from ataspec_cli.main import main

main()
