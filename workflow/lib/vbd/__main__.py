from vbd.cli import main

main()
