from onera_as.cli.main import main

raise SystemExit(main())
