from calliope_ext.cli import main

main()
