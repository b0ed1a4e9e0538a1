from gpu_sllvm.cli import main

main()
