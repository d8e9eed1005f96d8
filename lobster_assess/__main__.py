from lobster_assess.cli import main

main()
