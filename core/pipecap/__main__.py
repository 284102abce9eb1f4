from pipecap.cli import main

main()
