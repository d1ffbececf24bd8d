from volexplore_collections.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
