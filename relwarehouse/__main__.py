from relwarehouse.cli import main

main()
