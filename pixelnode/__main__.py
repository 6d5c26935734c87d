from pixelnode.cli import main

main()
