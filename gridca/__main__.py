from gridca.cli.main import main

main()
