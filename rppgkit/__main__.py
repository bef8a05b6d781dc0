from rppgkit.cli import main

raise SystemExit(main())
