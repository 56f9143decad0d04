from microrobot_bringup.cli.app import main

raise SystemExit(main())
