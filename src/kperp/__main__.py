from kperp.cli import main

main()
