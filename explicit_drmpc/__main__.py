from explicit_drmpc.cli import main

if __name__ == "__main__":
    main()
