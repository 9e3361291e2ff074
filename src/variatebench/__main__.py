from variatebench.cli import main

main()
